/* --replay as a service that sets the pace, and the command that steers it. */
#include "tui/commands/replay.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "backend/loop/task.h"
#include "backend/store/capture.h"
#include "backend/store/replay.h"
#include "tui/commands/command.h"

enum {
	SLICE = 10, /* ms of work before keys and signals get their turn */
	TICK = 100,
	MOST_REPORTS = 20,
	MOST_UNREAD = 1 << 20,
};

#define SLOWEST 0.125
#define FASTEST 4096.0

static struct player {
	struct app *app;
	struct replay *replay;
	struct task *task;
	double speed;
	double goal;	/* the position to reach */
	int64_t paced;	/* when the goal last moved */
	uint64_t steps; /* frames left to step through */
	bool paused, seeking, rewinding;
	unsigned long troubles;
} player;

static replay_steering *steering;

void replay_hand_over(replay_steering *to)
{
	steering = to;
}

bool replay_is_open(void)
{
	return player.replay;
}

bool replay_seeking(void)
{
	return player.seeking;
}

static void on_trouble(void *context UNUSED, bool damaged, const char *text)
{
	struct app *app = player.app;

	if (task_cancelled())
		return;
	if (damaged) {
		app->status = STATUS_USAGE;
		alarm_raise(app->site, NULL, "capture-damaged", "%s", text);
	}
	if (++player.troubles > MOST_REPORTS)
		return;
	if (app->display)
		app->display->warn(text);
	app_farewell(app, "%s", text);
}

/* False once it has caught up. */
static bool advance(void)
{
	struct error err;

	if (player.rewinding) {
		player.rewinding = false;
		if (!replay_rewind(player.replay, (int64_t)player.goal, &err))
			on_trouble(NULL, true, err.text);
		return true;
	}
	uint64_t before = player.app->site->frame_count;
	bool more = replay_advance(player.replay, player.steps ? FOREVER : (int64_t)player.goal);

	if (!player.steps)
		return more;
	player.goal = (double)replay_position(player.replay);
	if (!more)
		player.steps = 0;
	else if (player.app->site->frame_count != before)
		player.steps--;
	return player.steps;
}

/* A capture can wait for the reader of the output, as live traffic cannot. */
static bool output_is_behind(void)
{
	return player.app->output && outlet_backlog(player.app->output) > MOST_UNREAD;
}

/* Returns the ms until there is more to do. */
static int64_t tick(void)
{
	struct loop *loop = player.app->loop;
	int64_t now = loop_now(loop);
	bool behind = !player.paused || player.seeking || player.steps;

	if (!player.paused && !player.seeking)
		player.goal += (double)(now - player.paced) * player.speed;
	player.paced = now;
	while (behind && loop_now(loop) - now < SLICE && !task_cancelled() && !output_is_behind())
		behind = advance();
	/* A speed that the machine cannot hold builds no debt. */
	if (!behind || !player.seeking)
		player.goal = (double)replay_position(player.replay);
	player.seeking = player.seeking && behind;
	if (player.app->display &&
	    (player.seeking || player.paused || player.speed > 1 || player.app->site->replay_ended))
		player.app->display->redraw();
	if (behind)
		return output_is_behind() ? SLICE : 0;
	return player.paused || player.app->site->replay_ended ? FOREVER : TICK;
}

static void keep_playing(void *context UNUSED)
{
	player.task = task_current();
	/* Two turns of the loop, so that the command is listening before the first frame. */
	task_wait(0);
	player.paced = loop_now(player.app->loop);
	for (int64_t pause = 0; !task_cancelled();) {
		task_wait(pause);
		pause = tick();
	}
}

static void wake(void)
{
	player.paced = loop_now(player.app->loop);
	task_wake(player.task);
}

/* Devices state their local time, so in another zone every clock would seem to have drifted. */
static void adopt_zone(const struct replay *replay)
{
	int offset = replay_utc_offset(replay);

	if (offset == capture_utc_offset(replay_start(replay)))
		return;

	/* TZ counts westwards. */
	char *zone = xformat("SITE%c%d:%02d", offset > 0 ? '-' : '+', abs(offset) / 3600,
			     abs(offset) / 60 % 60);

	setenv("TZ", zone, 1);
	tzset();
	free(zone);
}

static bool prepare(struct app *app, struct error *err)
{
	const char *path = options_given(&app->flags, "replay");

	if (!path)
		return true;
	if (options_given(&app->flags, "record"))
		return fail(err, ERR_USAGE,
			    _("A replay cannot be recorded; :save-traffic saves a part of one"));
	player = (struct player){ .app = app, .speed = 1 };
	player.replay = replay_open(app->site, path, on_trouble, NULL, err);
	if (player.replay)
		adopt_zone(player.replay);
	return player.replay;
}

static bool start(struct app *app, struct error *err UNUSED)
{
	if (!player.replay)
		return true;
	replay_prepare(player.replay);
	if (app->console) {
		replay_keep_bookmarks(player.replay);
	} else {
		player.goal = (double)FOREVER;
		player.seeking = true;
	}
	task_run(app->loop, keep_playing, NULL);
	return true;
}

static void stop(struct app *app)
{
	if (player.troubles > MOST_REPORTS)
		app_farewell(app, _("%lu more lines of the capture are damaged"),
			     player.troubles - MOST_REPORTS);
	task_abort(player.task);
	replay_close(player.replay);
	player = (struct player){ 0 };
}

/* It starts before the rules, which it may bring. */
static const struct service replay_service = {
	.name = "replay", .order = 1, .prepare = prepare, .start = start, .stop = stop
};
REGISTER(services, replay_service);

static bool seek_to(int64_t position, struct error *err)
{
	bool back = position < replay_position(player.replay);

	if (back && !replay_may_rewind(player.replay, err))
		return false;
	player.rewinding |= back;
	player.goal = (double)MAX(position, 0);
	player.seeking = true;
	player.steps = 0;
	return true;
}

/* A time of day is its first occurrence in the capture, which often runs past midnight. */
static bool parse_moment(const char *text, int64_t *wall)
{
	int64_t first = replay_start(player.replay);

	for (int day = 0; day < 2; day++) {
		char *dated = xformat("%.10s %s", clock_local(first + day * DAY).text, text);
		bool valid = clock_parse(dated, wall);

		free(dated);
		if (!valid)
			return clock_parse(text, wall);
		if (*wall + SECOND > first)
			break;
	}
	return true;
}

static bool seek(const char *text, struct error *err)
{
	int64_t from = player.seeking ? MIN((int64_t)player.goal, FOREVER / 2)
				      : replay_position(player.replay);
	int64_t ms;

	if (text && !strcmp(text, "start"))
		return seek_to(0, err);
	if (text && !strcmp(text, "end"))
		return seek_to(FOREVER, err);
	if (text && (*text == '+' || *text == '-') && text_to_duration(text + 1, &ms))
		return seek_to(*text == '+' ? from + ms : from - ms, err);
	if (text && parse_moment(text, &ms))
		return seek_to(replay_position(player.replay) + ms -
				       loop_wall(player.app->site->loop),
			       err);
	return fail(err, ERR_USAGE,
		    _("Seek to start, end, a time such as 02:13:00, or by +60 or -5min"));
}

bool replay_seek(const char *text, struct error *err)
{
	if (!seek(text, err))
		return false;
	player.paused = true;
	wake();
	return true;
}

static bool play(const char *text UNUSED, struct error *err)
{
	player.paused = false;
	return !player.app->site->replay_ended || seek_to(0, err);
}

static bool halt(const char *text UNUSED, struct error *err UNUSED)
{
	player.paused = true;
	return true;
}

static bool toggle(const char *text, struct error *err)
{
	return player.paused || player.app->site->replay_ended ? play(text, err) : halt(text, err);
}

static bool step(const char *text, struct error *err)
{
	static const struct spec count = { .type = SPEC_INTEGER, .min = 1, .max = 1000000 };
	struct value frames = value_number(1);

	if (text && !spec_parse(&count, "step", text, &frames, err))
		return false;
	player.paused = true;
	player.seeking = false;
	player.steps += (uint64_t)frames.number;
	return true;
}

static bool set_speed(const char *text, struct error *err)
{
	static const struct spec factor = { .type = SPEC_NUMBER, .min = SLOWEST, .max = FASTEST };
	struct value speed;

	if (!spec_parse(&factor, "speed", text ? text : "1", &speed, err))
		return false;
	player.speed = speed.number;
	return true;
}

static bool faster(const char *text UNUSED, struct error *err UNUSED)
{
	player.speed = MIN(player.speed * 2, FASTEST);
	return true;
}

static bool slower(const char *text UNUSED, struct error *err UNUSED)
{
	player.speed = MAX(player.speed / 2, SLOWEST);
	return true;
}

static const struct {
	const char *name;
	bool (*run)(const char *argument, struct error *err);
} controls[] = {
	{ "pause", halt },	{ "play", play },     { "toggle", toggle }, { "step", step },
	{ "speed", set_speed }, { "faster", faster }, { "slower", slower }, { "seek", seek },
};

static int describe(struct call *call)
{
	int64_t finish = replay_finish(player.replay);

	call_say(call, _("The capture runs from %s to %s"),
		 clock_local(replay_start(player.replay)).text,
		 finish ? clock_local(finish).text : "?");
	return STATUS_OK;
}

static int run_replay(struct call *call)
{
	struct error err;

	if (!player.replay && !(steering && call->argc))
		return call_fail(
			call, STATUS_USAGE,
			_("This is no replay; start fieldcon with --replay FILE, or go back with :at TIME"));
	if (!call->argc)
		return describe(call);

	struct nearest nearest = { .typed = call->argv[0] };

	for (size_t i = 0; i < COUNT(controls); i++) {
		nearest_offer(&nearest, controls[i].name);
		if (strcmp(controls[i].name, call->argv[0]))
			continue;
		const char *argument = call->argc > 1 ? call->argv[1] : NULL;

		if (steering)
			return steering(controls[i].name, argument, &err) ? STATUS_OK
									  : call_error(call, &err);
		if (!controls[i].run(argument, &err))
			return call_error(call, &err);
		wake();
		return STATUS_OK;
	}
	nearest_error(&nearest, &err, _("A replay has no control \"%s\""), call->argv[0]);
	return call_error(call, &err);
}

static void complete_replay(struct completion *completion)
{
	for (size_t i = 0; !completion->argc && i < COUNT(controls); i++)
		complete_offer(completion, "%s", controls[i].name);
	if (completion->argc == 1 && !strcmp(completion->argv[0], "seek")) {
		complete_offer(completion, "start");
		complete_offer(completion, "end");
	}
}

static const struct command replay_command = {
	.name = "replay",
	.usage = "[pause|play|toggle|step [N]|speed FACTOR|faster|slower|seek TIME]",
	.help = N_("Pause, step, speed up or seek in a replay"),
	.example = "replay seek 02:13:00",
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.most = 2,
	.complete = complete_replay,
	.run = run_replay,
};
REGISTER(commands, replay_command);

void replay_describe_pace(struct buffer *out)
{
	if (!player.replay)
		return;

	const struct app *app = player.app;
	int64_t start = replay_start(player.replay);
	int64_t length = replay_finish(player.replay) - start;

	if (app->site->replay_ended)
		buffer_add_text(out, _("ended"));
	else if (player.seeking)
		buffer_add_text(out, _("seeking"));
	else if (player.paused)
		buffer_add_text(out, _("paused"));
	else
		buffer_printf(out, "%gx", player.speed);
	if (length > 0 && !app->site->replay_ended)
		buffer_printf(out, " %d%%",
			      (int)MIN(replay_position(player.replay) * 100 / length, 100));
}
