#include "backend/drivers/wlink/wlink.h"

#include "backend/drivers/wlink/search.h"

const struct word wlink_auth_methods[] = {
	{ .number = AUTH_PLAIN, .word = "plain" },
	{ .number = AUTH_SHA1, .word = "sha1" },
	{ .number = AUTH_SHA1_HEX, .word = "sha1-hex" },
	{ .number = AUTH_SHA256, .word = "sha256" },
	{ .number = AUTH_SHA256_HEX, .word = "sha256-hex" },
	{ .number = AUTH_CHALLENGE, .word = "challenge" },
	{ 0 },
};

static const struct word runtime_units[] = {
	{ .number = 60, .word = "min" },
	{ .number = 1, .word = "s" },
	{ 0 },
};

static const struct option_def options[] = {
	{ .name = "auth",
	  .help = N_("How to log in to a wlink device; only plain sends the password itself"),
	  .spec = { .type = SPEC_WORD, .words = wlink_auth_methods },
	  .fallback = "plain" },
	{ .name = "runtime_unit",
	  .help = N_(
		  "The unit in which a UPS card reports the battery's runtime; min by default, and s on port 2390"),
	  .spec = { .type = SPEC_WORD, .words = runtime_units } },
	{ 0 },
};

/* It may be anything, the network address included, so writing it counts as disruptive. */
static const struct point_def own_item = {
	.name = "ITEM",
	.flags = POINT_WRITABLE | POINT_DISRUPTIVE,
	.warning = N_("This is an item of the device's own, and its effect is not known here."),
};

static void summary(struct device *device, struct buffer *out)
{
	const struct wlink *wlink = device->state;

	if (wlink->ups_lost)
		buffer_add_text(out, _("UPS lost"));
	else if (wlink->has_status && point_good(device, "ups.mode"))
		buffer_add_text(out, wlink_output_off(device) && !ups_is_off(wlink->status)
					     ? _("output off")
					     : ups_mode_label(wlink->status));
	else if (wlink->type == TYPE_OTHER && wlink->type_name[0])
		buffer_add_text(out, wlink->type_name);
	else
		buffer_add_text(out, _(health_name(HEALTH_ONLINE)));
}

#define RUNNING "line|battery|eco|converter"
#define STOPPED "standby|bypass|shutdown"

static const struct undoing undoings[] = {
	{ "ups.beeper.status", "enabled", NULL, "beeper", "on" },
	{ "ups.beeper.status", "muted", NULL, "beeper", "off" },
	{ "ups.mode", NULL, "test", "test-stop" },
	{ "ups.mode", RUNNING, STOPPED, "on" },
	{ "ups.mode", STOPPED, RUNNING, "off" },
	{ 0 },
};

static const struct event_def events[] = { { "login", EVENT_LOGIN_ADVICE }, { 0 } };
static const struct tile_def tile = { N_("UPS"), 60, { "input.voltage", "ups.load" } };

const struct kind wlink_kind = {
	.name = "wlink",
	.label = N_("UPS or other wlink device"),
	.points = wlink_points,
	.other_points = &own_item,
	.actions = wlink_actions,
	.undoings = undoings,
	.events = events,
	.tile = &tile,
	.silence_hint = N_("The card may have hung, or another client may be holding its session."),
	.poll_period = 2 * SECOND,
	.state_size = sizeof(struct wlink),
	.release = wlink_forget,
	.lost = wlink_forget,
	.leave = wlink_leave,
	.summary = summary,
	.login = wlink_login,
	.poll = wlink_poll,
	.get = wlink_get,
	.check_set = wlink_check_set,
	.set = wlink_set,
};

static size_t split(struct link *link UNUSED, const uint8_t *data, size_t length, bool quiet)
{
	return wlink_split(data, length, quiet);
}

static const struct kind *const kinds[] = { &wlink_kind, NULL };

static const struct scheme schemes[] = {
	[INTERFACE_TCP] = { "wlink", "tcp", 8200, &wlink_kind, "wlink://[USER@]HOST[:8200]" },
	[INTERFACE_HTTP] = { "wlink+http", "http", 80, &wlink_kind, "wlink+http://HOST[:80]" },
	[INTERFACE_API] = { "wlink-api", "tcp", 2390, &wlink_kind, "wlink-api://HOST[:2390]" },
	{ 0 },
};

enum wlink_interface wlink_interface(const struct device *device)
{
	return (enum wlink_interface)(device->link->scheme - schemes);
}

static const struct driver wlink_driver = {
	.name = "wlink",
	.kinds = kinds,
	.schemes = schemes,
	.options = options,
	.discoveries = wlink_discoveries,
	.welcome = { "wlink://HOST", N_("a UPS card") },
	.split = split,
	.quiet_time = 2 * SECOND,
	.is_request = wlink_is_request,
	.claim = wlink_claim,
	.receive = wlink_receive,
	.describe = wlink_describe,
};
REGISTER(drivers, wlink_driver);
