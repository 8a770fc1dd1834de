"""Fixed-time gradient flows for teams of ROS 2 nodes.

The public Python API is :mod:`fxt_nodes.team` and :mod:`fxt_nodes.optimize`. Every other module is internal.
"""

__version__ = "0.3.0"
