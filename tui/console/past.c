/* `:at`. Keys only queue what is wanted, and one task does it, since reading the record takes time.
 */
#include "tui/console/past.h"

#include <stdlib.h>
#include <string.h>

#include "backend/loop/task.h"
#include "tui/commands/replay.h"
#include "tui/console/private.h"
#include "tui/widgets/table_private.h"

#define SLOWEST 0.125
#define FASTEST 4096.0

enum {
	TICK = 100,
	MOST_STEPS = 16, /* that wait: a held key must not run on for long */
};

struct step {
	enum {
		GO_TO,	     /* a wall time */
		GO_BY,	     /* ms */
		GO_TO_EVENT, /* 1 or -1 */
		GO_TO_EDGE,  /* of the record, likewise */
	} type;
	int64_t amount;
};

static struct {
	struct list steps;
	struct task *task;
	bool playing, seeking, gone_live;
	double speed;
} visit = { .speed = 1 };

static int64_t present_moment(void)
{
	return loop_wall(console_site()->loop);
}

static void show(bool past)
{
	if (past != (moment_site() != NULL))
		layout_show_past(past);
	if (past && past_settle_devices(moment_site()))
		table_invalidate_all();
	console_redraw();
}

/* Under --at the links have waited until now. */
static void show_the_present(void)
{
	struct app *app = console_app();

	visit.playing = false;
	list_free(&visit.steps, free);
	show(false);
	if (visit.gone_live || !options_given(&app->flags, "at"))
		return;
	visit.gone_live = true;
	blackbox_go_live(app);
	site_start(app->site);
}

void past_return(void)
{
	task_abort(visit.task);
	show_the_present();
	console_message(ROLE_NORMAL, _("This is the present."));
}

struct search {
	int64_t from, direction;
	struct timeline_event *found;
};

static void weigh_event(void *context, struct timeline_event *event)
{
	struct search *search = context;
	bool nearer = !search->found || (event->time - search->found->time) * search->direction < 0;

	if (event->kind != TIMELINE_GAP && (event->time - search->from) * search->direction > 0 &&
	    nearer) {
		free(search->found);
		search->found = event;
	} else {
		free(event);
	}
}

static bool find_event(struct past *past, struct search *search, struct error *err)
{
	int64_t first;
	int64_t last;

	past_range(past, &first, &last);
	for (int64_t span = 10 * MINUTE; !search->found; span *= 8) {
		int64_t edge = MAX(search->from + span * search->direction, 1);

		if (!past_events(past, MIN(search->from, edge), MAX(search->from, edge),
				 weigh_event, search, err))
			return false;
		if (!search->found && (search->direction > 0 ? edge >= last : edge <= first))
			return fail(err, ERR_USAGE,
				    search->direction > 0
					    ? _("The black box holds no later event")
					    : _("The black box holds no earlier event"));
	}
	return true;
}

static bool choose_event(struct past *past, int64_t direction, int64_t *wall, struct error *err)
{
	struct search search = { present_moment(), direction };
	struct buffer text = { 0 };
	bool found = find_event(past, &search, err);

	if (found) {
		/* A note may be from a time when nobody was recording. */
		*wall = past_nearest(past, search.found->time, (int)direction);
		*wall = *wall ? *wall : search.found->time;
		buffer_printf(&text, "%s  %s  ", clock_time_of_day(search.found->time).text,
			      search.found->device ? search.found->device : "");
		timeline_event_word(&text, search.found);
		console_message(ROLE_NORMAL, "%s", text.data);
	}
	buffer_free(&text);
	free(search.found);
	return found;
}

/* A step by time passes over a gap, and stops at the end of the record. */
static int64_t step_by(const struct past *past, int64_t amount)
{
	int direction = amount < 0 ? -1 : 1;
	int64_t wall = present_moment() + amount;
	int64_t ahead = past_nearest(past, wall, direction);
	int64_t edge = ahead ? ahead : past_nearest(past, wall, -direction);

	return edge && edge != present_moment() ? edge : wall;
}

static bool choose_moment(struct past *past, const struct step *step, int64_t *wall,
			  struct error *err)
{
	*wall = step->amount;
	if (step->type == GO_BY)
		*wall = step_by(past, step->amount);
	else if (step->type == GO_TO_EDGE)
		*wall = past_nearest(past, step->amount < 0 ? 0 : FOREVER, (int)-step->amount);
	else if (step->type == GO_TO_EVENT && !choose_event(past, step->amount, wall, err))
		return false;
	int64_t next = past_nearest(past, *wall, 1);

	return (next && next - *wall < SECOND) || past_holds(past, *wall, err);
}

static void give_up(const struct error *err, bool spoilt)
{
	if (task_cancelled())
		return;
	visit.playing = false;
	list_free(&visit.steps, free);
	if (spoilt && moment_site())
		show_the_present();
	console_message(ROLE_ALARM, "%s", err->text);
}

static void take_step(struct step step)
{
	struct error err;
	struct past *past = moment_record(&err);
	int64_t wall;

	if (!past || !choose_moment(past, &step, &wall, &err))
		give_up(&err, false);
	else if (!moment_seek(wall, &err))
		give_up(&err, true);
	else
		show(true);
}

/* At a gap it goes on from the next recorded moment. At the end it looks whether there is more. */
static void play_on(int64_t ms)
{
	int64_t until = present_moment() + MAX((int64_t)((double)ms * visit.speed), 1);
	struct error err;

	if (!moment_play(until, &err)) {
		give_up(&err, true);
		return;
	}
	show(true);
	if (present_moment() >= until)
		return;
	struct past *past = moment_record(&err);
	int64_t next = past ? past_nearest(past, until, 1) : 0;

	if (past && !next)
		error_set(&err, ERR_USAGE, _("The black box ends here"));
	if (!next) {
		give_up(&err, false);
		return;
	}
	if (next > until)
		console_message(ROLE_WARNING, _("Nothing was recorded from %s to %s"),
				clock_local(present_moment()).text, clock_local(next).text);
	take_step((struct step){ GO_TO, next });
}

static void travel(void *context UNUSED)
{
	int64_t paced = clock_monotonic();

	visit.task = task_current();
	/* A console that began under --at has taken no step yet. */
	if (moment_site())
		show(true);
	while (!task_cancelled() && console_app() && (visit.steps.count || visit.playing)) {
		struct step *step = visit.steps.count ? visit.steps.items[0] : NULL;
		int64_t now = clock_monotonic();

		visit.seeking = step;
		if (step) {
			list_remove(&visit.steps, step);
			take_step(*step);
			free(step);
			now = clock_monotonic();
		} else {
			play_on(MIN(now - paced, SECOND));
			task_wait(TICK);
		}
		paced = now;
	}
	visit.task = NULL;
	visit.seeking = false;
	console_redraw();
}

static void set_out(void)
{
	if (!visit.task)
		task_run(console_app()->loop, travel, NULL);
	console_redraw();
}

void past_stop(void)
{
	task_abort(visit.task);
	visit.playing = false;
	list_free(&visit.steps, free);
}

static bool parse_step(const char *text, struct step *step)
{
	static const struct {
		const char *word;
		struct step step;
	} words[] = { { "next", { GO_TO_EVENT, 1 } },
		      { "previous", { GO_TO_EVENT, -1 } },
		      { "start", { GO_TO_EDGE, -1 } },
		      { "end", { GO_TO_EDGE, 1 } } };

	for (size_t i = 0; i < COUNT(words); i++) {
		*step = words[i].step;
		if (!strcmp(text, words[i].word))
			return true;
	}
	step->type = *text == '+' || *text == '-' ? GO_BY : GO_TO;
	if (step->type == GO_TO)
		return moment_parse(text, &step->amount);
	if (!text_to_duration(text + 1, &step->amount))
		return false;
	step->amount *= *text == '-' ? -1 : 1;
	return true;
}

static bool go(const char *text, struct error *err)
{
	struct step step;

	if (!strcmp(text, "now")) {
		past_return();
		return true;
	}
	if (!parse_step(text, &step))
		return fail(
			err, ERR_USAGE,
			_("Go to a time such as 02:13, an age such as 2h, by +60 or -5min, or to next, previous, start, end or now"));
	if (visit.steps.count < MOST_STEPS)
		list_add(&visit.steps, xmemdup(&step, sizeof step));
	visit.playing &= step.type == GO_BY;
	set_out();
	return true;
}

static bool steer(const char *control, const char *argument, struct error *err)
{
	static const struct spec factor = { .type = SPEC_NUMBER, .min = SLOWEST, .max = FASTEST };
	struct value speed = value_number(visit.speed);

	if (!strcmp(control, "seek") || !strcmp(control, "step"))
		return go(!strcmp(control, "step") ? "next" : argument ? argument : "", err);
	if (!strcmp(control, "speed") &&
	    !spec_parse(&factor, "speed", argument ? argument : "1", &speed, err))
		return false;
	speed.number *= !strcmp(control, "faster") ? 2 : !strcmp(control, "slower") ? 0.5 : 1;
	visit.speed = MIN(MAX(speed.number, SLOWEST), FASTEST);
	if (!strcmp(control, "play") || !strcmp(control, "pause") || !strcmp(control, "toggle"))
		visit.playing =
			!strcmp(control, "play") || (!strcmp(control, "toggle") && !visit.playing);
	set_out();
	return true;
}

static int run_at(struct call *call)
{
	struct buffer text = { 0 };
	struct error err;

	for (int i = 0; i < call->argc; i++)
		buffer_join(&text, " ", call->argv[i]);
	bool good = replay_is_open() ? replay_seek(buffer_text(&text), &err)
				     : go(buffer_text(&text), &err);

	buffer_free(&text);
	return good ? STATUS_OK : call_error(call, &err);
}

static void complete_at(struct completion *completion)
{
	static const char *const words[] = { "now", "next", "previous", "start", "end" };

	for (size_t i = 0; !completion->argc && i < COUNT(words); i++)
		complete_offer(completion, "%s", words[i]);
}

static const struct command at_command = {
	.name = "at",
	.usage = "TIME|+TIME|-TIME|next|previous|start|end|now",
	.help = N_("Show every pane as it was at a moment, or at the next event"),
	.example = "at 02:13",
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.least = 1,
	.most = 2,
	.complete = complete_at,
	.run = run_at,
};
REGISTER(commands, at_command);

/* The guard refuses every write in the past. These would mislead, or mean the present anyway. */
bool past_admit(struct call *call)
{
	static const char refused[] =
		"acknowledge shelve unshelve connect disconnect save-site record publish subscribe scan doctor edit";
	static const char timeless[] = "quit q detach session log note history lock disarm help";
	const struct command *command = call->command;

	replay_hand_over(moment_site() ? steer : NULL);
	if (!moment_site() || globs_match(timeless, command->name))
		return true;
	call->site = moment_site();
	if (command->group != GROUP_CONTROL && command->group != GROUP_COMMISSION &&
	    command->group != GROUP_PRACTICE && !globs_match(refused, command->name))
		return true;
	console_message(ROLE_WARNING,
			_("This is the past: nothing can be changed. Return with :at now"));
	return false;
}

void past_describe(struct buffer *out)
{
	int64_t wall = present_moment();
	int64_t ago = MAX(clock_wall() - wall, 0);
	bool today = !strncmp(clock_local(wall).text, clock_local(clock_wall()).text,
			      strlen("2026-03-01"));

	buffer_printf(out, _("PAST %s (%s ago)"),
		      (today ? clock_time_of_day(wall) : clock_local(wall)).text,
		      clock_age(ago).text);
	if (visit.seeking)
		buffer_join(out, "  ", _("seeking"));
	else if (visit.playing || visit.speed != 1)
		buffer_printf(out, "  %s %gx", visit.playing ? _("playing") : _("paused"),
			      visit.speed);
}

const struct hint past_hints[] = {
	{ "back", N_("back to now"), NULL },	   { "replay seek -60", N_("-1 min"), NULL },
	{ "replay seek +60", N_("+1 min"), NULL }, { "replay step", N_("next event"), NULL },
	{ "replay toggle", N_("play"), NULL },	   { 0 },
};
