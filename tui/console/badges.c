/* The words of the top bar that say what state the console is in. */
#include "tui/commands/record.h"
#include "tui/commands/replay.h"
#include "tui/console/console.h"

static enum role show_links(struct app *app, struct buffer *out)
{
	size_t up = 0;
	size_t down = 0;

	LIST_EACH (&app->site->links, struct link, link) {
		up += link->state == LINK_UP;
		down += link->state != LINK_UP && link->failures;
	}
	if (app->site->links.count)
		buffer_printf(out, _("links %zu/%zu"), up, app->site->links.count);
	return down ? ROLE_ALARM : ROLE_NORMAL;
}

static enum role show_alarms(struct app *app, struct buffer *out)
{
	size_t count = alarm_count(app->site, NULL);

	if (count)
		buffer_printf(out, count == 1 ? _("▲ %zu alarm") : _("▲ %zu alarms"), count);
	return ROLE_ALARM;
}

static enum role show_guard(struct app *app, struct buffer *out)
{
	const struct client *client = console_client();
	bool passive = app->site->guard.passive;
	long long seconds = (client_armed(client) + SECOND - 1) / SECOND;

	if (passive || client->read_only || client->locked) {
		buffer_add_text(out, passive		 ? _("PASSIVE")
				     : client->read_only ? _("READ-ONLY")
							 : _("LOCKED"));
		return ROLE_WARNING;
	}
	if (client->yes)
		buffer_printf(out, " %s ", _("NO CONFIRMATION"));
	else if (seconds)
		buffer_printf(out, " %s %lld:%02lld ", _("ARMED"), seconds / 60, seconds % 60);
	return ROLE_BANNER;
}

static enum role show_recording(struct app *app UNUSED, struct buffer *out)
{
	if (record_running())
		buffer_add_text(out, _("REC"));
	return ROLE_BANNER;
}

static enum role show_pace(struct app *app UNUSED, struct buffer *out)
{
	replay_describe_pace(out);
	return ROLE_BAR;
}

static enum role show_source(struct app *app, struct buffer *out)
{
	const struct site *site = app->site;

	buffer_add_text(out, site->viewing     ? _("VIEWING")
			     : site->replaying ? _("REPLAY")
			     : site->simulated ? _("SIMULATED")
					       : _("LIVE"));
	return site->replaying || site->simulated ? ROLE_PENDING : ROLE_TITLE;
}

static enum role show_clock(struct app *app, struct buffer *out)
{
	buffer_add_text(out, clock_time_of_day(loop_wall(app->site->loop)).text);
	return ROLE_NORMAL;
}

static const struct badge links_badge = { -200, show_links };
static const struct badge alarms_badge = { -190, show_alarms };
static const struct badge guard_badge = { -100, show_guard };
static const struct badge recording_badge = { 50, show_recording };
static const struct badge pace_badge = { 60, show_pace };
static const struct badge source_badge = { 1000, show_source };
static const struct badge clock_badge = { 1010, show_clock };
REGISTER(badges, links_badge);
REGISTER(badges, alarms_badge);
REGISTER(badges, guard_badge);
REGISTER(badges, recording_badge);
REGISTER(badges, pace_badge);
REGISTER(badges, source_badge);
REGISTER(badges, clock_badge);
