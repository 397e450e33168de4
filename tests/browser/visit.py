from urllib.parse import urlsplit


class Visit:
    """A page that records its errors, and refuses and records requests to other machines."""

    def __init__(self, context):
        self.errors, self.outside_requests = [], []
        context.route(lambda url: urlsplit(url).hostname not in ("127.0.0.1", None), self._refuse)
        self.page = context.new_page()
        self.page.set_default_timeout(60_000)
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", self._note)

    def _refuse(self, route):
        self.outside_requests.append(route.request.url)
        route.abort()

    def _note(self, message):
        if message.type == "error":
            self.errors.append(f"{message.text} ({message.location['url']})")
