"""The web server: the HTTP API (`api/`) and the dashboard (`pages/`), which `server.py` puts together.

The modules beside them serve both: who may see what (`access`, `tokens`, `masking`), what a request may carry
(`params`, `request_body`), what both read from the ledger (`queries`), and how an error is described (`problems`).
"""
