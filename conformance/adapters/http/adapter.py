"""The HTTP adapter. `url` is always the device's end, and `listen` the tester's."""

from conformance.adapters.http.memory import memory_network
from conformance.adapters.http.settings import PATH_KEYS, parse_settings
from conformance.core.links import Adapter, Link, Settings


class HttpAdapter(Adapter):
    path_keys = PATH_KEYS
    silence_hints = (
        "Address: adapter.url must have the device's scheme, host, port and base path.",
        "Network: the device must be switched on and reachable; no proxy is used.",
        "HTTPS: adapter.ca must vouch for its certificate, and it may demand a client_certificate.",
    )

    def validate(self, settings: Settings) -> None:
        parse_settings(settings)

    async def open(self, settings: Settings) -> Link:
        from conformance.adapters.http.ends import testers_end

        return await testers_end(parse_settings(settings))

    async def pair(self, settings: Settings) -> tuple[Link, Link]:
        return memory_network()

    async def serve(self, settings: Settings, *, chosen: bool) -> tuple[Link, Settings]:
        from conformance.adapters.http.ends import devices_end

        table = settings if chosen else {**settings, "url": "http://127.0.0.1:0"}
        link, reach = await devices_end(parse_settings(table))
        return link, {**table, **reach}


ADAPTER = HttpAdapter()
