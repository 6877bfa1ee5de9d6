#include "tui/commands/moment.h"

#include <stdlib.h>
#include <string.h>

#include "backend/monitor/topic_tree.h"
#include "backend/monitor/traffic.h"
#include "backend/monitor/trend.h"
#include "tui/commands/chronicle.h"

#define LEAD \
	(2 * MINUTE) /* played before the moment, so that the frames that led to it are there */

static struct {
	struct app *app;
	struct past *past;
	struct past_player *player;
	bool shown;
} moment;

static bool parse_time_of_day(const char *text, int64_t *wall)
{
	int64_t now = clock_wall();

	/* Half a day at a time, since a day may have 23 hours or 25. */
	for (int64_t day = now; day > now - 2 * DAY; day -= DAY / 2) {
		char *dated = xformat("%.10s %s", clock_local(day).text, text);
		bool found = clock_parse(dated, wall) && *wall <= now;

		free(dated);
		if (found)
			return true;
	}
	return false;
}

bool moment_parse(const char *text, int64_t *wall)
{
	int64_t ago;

	if (clock_parse(text, wall) || (strchr(text, ':') && parse_time_of_day(text, wall)))
		return true;
	if (!text_to_duration(text, &ago))
		return false;
	*wall = MAX(clock_wall() - ago, 1);
	return true;
}

struct site *moment_site(void)
{
	return moment.shown ? past_player_site(moment.player) : NULL;
}

void moment_show(bool shown)
{
	moment.shown = shown;
}

struct device *moment_device(const struct site *site, const struct device *device)
{
	if (!device || device->site == site)
		return (struct device *)device;
	return chronicle_device(site, device->link->url, device->id);
}

struct point *moment_point(const struct site *site, struct point *point)
{
	struct device *device = moment_device(site, point->device);

	return device == point->device ? point : device ? point_open(device, point->name) : NULL;
}

static void tell_trouble(void *context UNUSED, const char *text)
{
	if (moment.app->display)
		moment.app->display->warn(text);
	else
		app_farewell(moment.app, "%s", text);
}

struct past *moment_record(struct error *err)
{
	if (moment.past)
		return blackbox_refresh(moment.past, err) ? moment.past : NULL;
	moment.past = blackbox_open(tell_trouble, NULL, err);
	if (!moment.past)
		return NULL;
	moment.player = past_player_new(moment.past);
	if (moment.app->console) {
		trends_start(past_player_site(moment.player));
		trees_start(past_player_site(moment.player));
		traffic_start(past_player_site(moment.player));
	}
	return moment.past;
}

struct site *moment_seek(int64_t wall, struct error *err)
{
	int64_t next = past_nearest(moment.past, wall, 1);

	/* Times are shown to the second, so the one that is given for a start must lead to it. */
	if (next && next - wall < SECOND)
		wall = next;
	return past_player_seek(moment.player, wall, moment.app->console ? LEAD : 0, err)
		       ? past_player_site(moment.player)
		       : NULL;
}

bool moment_play(int64_t until, struct error *err)
{
	return past_player_play(moment.player, until, err);
}

static void stop(struct app *app UNUSED)
{
	if (moment.player) {
		trees_stop(past_player_site(moment.player));
		traffic_stop(past_player_site(moment.player));
		trends_stop(past_player_site(moment.player));
	}
	past_player_free(moment.player);
	past_close(moment.past);
	memset(&moment, 0, sizeof moment);
}

static bool start(struct app *app, struct error *err)
{
	const char *text = options_given(&app->flags, "at");
	int64_t wall;

	moment.app = app;
	if (!text)
		return true;
	if (!moment_parse(text, &wall))
		return fail(
			err, ERR_USAGE,
			_("--%s takes a time such as 02:13 or \"2026-03-01 07:30\", or an age such as 2h, not \"%s\""),
			"at", text);
	struct site *site = moment_record(err) ? moment_seek(wall, err) : NULL;

	if (!site) {
		stop(app);
		return false;
	}
	/* A command has nothing to wait for. */
	site->replay_ended = !app->console;
	moment.shown = true;
	return true;
}

static const struct service moment_service = {
	.name = "moment", .order = 36, .start = start, .stop = stop
};
REGISTER(services, moment_service);
