"""Reading a request's body, up to a limit."""

from fastapi import HTTPException, Request


async def read_body(request: Request, limit: int) -> bytes:
    """Return the whole body, or answer 413 as soon as it is known to be longer than `limit` bytes."""
    too_big = HTTPException(413, f"the body is over the limit of {limit:,} bytes")
    declared_length = request.headers.get("content-length", "")
    if declared_length.isdecimal() and int(declared_length) > limit:
        raise too_big
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise too_big
    return bytes(body)
