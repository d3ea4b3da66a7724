"""The dashboard: HTML pages with no scripts. Importing this package adds every module's pages to `rendering.site`."""

from tollbook._web.pages import account, audit, bill, overview, sign_in, tariffs, work_lists

__all__ = ["account", "audit", "bill", "overview", "sign_in", "tariffs", "work_lists"]
