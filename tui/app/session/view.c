#include "tui/app/session/view.h"

#include <stdlib.h>
#include <string.h>

#include "backend/store/playback.h"
#include "tui/app/run.h"
#include "tui/app/session/thin.h"
#include "tui/app/session/wire.h"
#include "tui/app/session/wish.h"
#include "tui/console/console.h"
#include "tui/console/life.h"

#define LATE (3 * SECOND)
#define LOOK_EVERY 100

static struct {
	struct app *app;
	struct wire wire;
	struct playback playback;
	struct buffer held; /* lines that came before the services started */
	struct timer looking;
	bool playing, told;
	int status;
} view;

/* Returns how much it played. With `outline`, that is only what the site consists of. */
static size_t play(const char *lines, size_t length, bool outline)
{
	size_t at = 0;

	for (const char *end; (end = memchr(lines + at, '\n', length - at)); at = end + 1 - lines) {
		size_t size = end - lines - at;
		struct record record = { 0 };
		bool timed = outline &&
			     capture_parse(lines + at, size, &record, NULL) == CAPTURE_RECORD &&
			     record.type >= RECORD_STATE;
		struct error err;

		record_free(&record);
		if (timed)
			break;
		if (view.playback.begun && text_starts(lines + at, CAPTURE_SIGNATURE))
			playback_restart(&view.playback);
		playback_line(&view.playback, lines + at, size, &err);
	}
	return at;
}

static void heard(void *context UNUSED, const struct wire_message *message)
{
	const cJSON *farewells = json_get(message->fields, "farewells");

	if (message->type == WIRE_CAPTURE && view.playing) {
		play(message->data, message->length, false);
	} else if (message->type == WIRE_CAPTURE) {
		buffer_add(&view.held, message->data, message->length);
	} else if (message->type == WIRE_AGAIN) {
		view.status = THIN_AGAIN;
		view.told = true;
	} else if (message->type == WIRE_EXIT) {
		if (farewells && cJSON_IsString(farewells->child))
			app_farewell(view.app, "%s", farewells->child->valuestring);
		view.status = (int)member_number(message->fields, "status");
		view.told = true;
	}
}

static void look(void *context UNUSED)
{
	if (view.told || view.wire.ended)
		console_leave();
	timer_start(&view.looking, view.app->loop, LOOK_EVERY, look, NULL);
}

/* Ages count on the session's clock, which stands still for us while nothing comes. */
static enum role show_view(struct app *app, struct buffer *out)
{
	int64_t behind = clock_wall() - loop_wall(app->site->loop);

	if (view.playing && behind >= LATE)
		buffer_printf(out, _("%s BEHIND"), clock_age(behind).text);
	else if (view.playing && app->site->simulated)
		buffer_add_text(out, _("SIMULATED"));
	return behind >= LATE ? ROLE_ALARM : ROLE_PENDING;
}

static const struct badge view_badge = { 990, show_view };
REGISTER(badges, view_badge);

static void replace_site(struct app *app, const cJSON *greeting)
{
	struct options flags = { .table = global_flags };

	site_free(app->site);
	app->site = site_new(app->loop);
	app->site->loop = loop_new_virtual(0);
	app->site->replaying = app->site->viewing = true;
	app->console = true;
	LIST_EACH (&app->flags.given, const struct option, option)
		if (strcmp(option->def->name, "record") && strcmp(option->def->name, "yes"))
			options_set(&flags, option->def, option->text, NULL);
	options_set(&flags, option_find(global_flags, "journal"), member_text(greeting, "journal"),
		    NULL);
	options_free(&app->flags);
	app->flags = flags;
}

static int show(struct app *app)
{
	size_t outlined = play(view.held.data, view.held.length, true);
	struct error err;

	if (!app_start(app, &err)) {
		app_farewell(app, "fieldcon: %s", err.text);
		return STATUS_USAGE;
	}
	play(view.held.data + outlined, view.held.length - outlined, false);
	buffer_free(&view.held);
	view.playing = true;
	look(NULL);
	int status = console_run(app, NULL);

	timer_stop(&view.looking);
	return status;
}

int view_run(struct app *app, struct contact *contact)
{
	replace_site(app, contact->greeting);
	view.app = app;
	view.told = false;
	view.wire = (struct wire){ .heard = heard };
	view.playback.site = app->site;
	wire_open(&view.wire, app->loop, contact_take(contact));
	wire_send_json(&view.wire, WIRE_REQUEST, wish_pack("view", app, NULL));
	while (!view.held.length && !view.told && !view.wire.ended && !app->interrupted)
		loop_once(app->loop, FOREVER);
	int status = view.held.length ? show(app) : STATUS_OK;

	if (view.wire.ended && !view.told) {
		app_farewell(
			app,
			_("fieldcon: the session %s ended unexpectedly. The next start reports anything that may be left on."),
			contact_name(contact));
		view.status = STATUS_UNREACHABLE;
	}
	view.playing = false;
	wire_close(&view.wire);
	playback_free(&view.playback);
	buffer_free(&view.held);
	return status ? status : view.status;
}
