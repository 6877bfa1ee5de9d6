/* `run` takes a point list's sequences, actions included. */
#include <string.h>

#include "backend/commission/owed.h"
#include "backend/commission/sequence.h"
#include "tui/commands/commission.h"

static void show_progress(void *context, const struct list_row *step, int64_t gone, int64_t limit)
{
	if (!step)
		call_progress(context, -1, "%s", _("Putting back what was there…"));
	else
		call_progress(context, limit ? MIN((double)gone / (double)limit, 1) : 0,
			      "%d/%zu %s", step->step, step->sequence->count,
			      *step->description ? step->description : step->point);
}

static void show_step(void *context, struct list_row *step)
{
	if (call_is_json(context))
		call_check_line(context, step);
}

static void show_write(void *context, struct request *write)
{
	struct call *call = context;

	if (!call->app->console)
		call_report(call, write);
}

static bool add_named(struct call *call, const struct point_list *list, const char *name,
		      struct list *chosen)
{
	struct nearest nearest = { .typed = name };
	struct error err;

	LIST_EACH (&list->sequences, struct list, steps) {
		if (strcmp(sequence_title(steps), name)) {
			nearest_offer(&nearest, sequence_title(steps));
			continue;
		}
		if (!list_has(chosen, steps))
			list_add(chosen, steps);
		return true;
	}
	nearest_error(&nearest, &err,
		      _("%s has no sequence \"%s\" with a step that says within or for"),
		      list->name, name);
	call_error(call, &err);
	return false;
}

static bool choose(struct call *call, const struct point_list *list, struct list *chosen)
{
	for (int i = 1; i < call->argc; i++)
		if (!add_named(call, list, call->argv[i], chosen))
			return false;
	if (call->argc == 1)
		LIST_EACH (&list->sequences, struct list, steps)
			list_add(chosen, steps);
	if (!chosen->count)
		call_fail(call, STATUS_USAGE,
			  _("%s has no sequence; one needs a step that says within or for"),
			  list->name);
	return chosen->count;
}

/* After one that leaves something owed, or is declined, no other begins. */
static int run_chosen(struct call *call, const struct point_list *list, const struct list *chosen)
{
	struct list put_backs = { 0 };
	struct list done = { 0 };
	struct error err;
	int status = STATUS_OK;
	bool passed = true;

	put_backs_recall(&put_backs, call->site);
	point_list_record(list, call->site);
	for (size_t i = 0; i < chosen->count && !status && !call->cancelled; i++) {
		struct sequence_run run = call_sequence_run(call);

		run.list = list;
		run.steps = chosen->items[i];
		run.method = "run";
		run.put_backs = &put_backs;
		run.progress = show_progress;
		run.settled = show_step;
		run.ended = show_write;
		run.context = call;
		status = sequence_run(&run, &err);
		LIST_EACH (run.steps, struct list_row, step) {
			passed &= step->result == RESULT_PASS;
			if (step->result != RESULT_OPEN)
				list_add(&done, step);
		}
	}
	if (done.count && !call_is_json(call))
		call_check_table(call, &done);
	if (status)
		call_fail(call, status, "%s", err.text);
	list_free(&put_backs, put_back_free);
	list_free(&done, NULL);
	return status ? status : passed && !call->cancelled ? STATUS_OK : STATUS_FAILED;
}

static int run(struct call *call)
{
	struct point_list *list = call_point_list(call, call->argv[0], true);
	struct list chosen = { 0 };
	int status = STATUS_USAGE;

	if (list && choose(call, list, &chosen)) {
		journal_keep_alarms(call->site->journal);
		status = run_chosen(call, list, &chosen);
	}
	list_free(&chosen, NULL);
	point_list_free(list);
	return status;
}

static void complete(struct completion *completion)
{
	if (!completion->argc)
		complete_files(completion);
}

static const struct command run_command = {
	.name = "run",
	.usage = "TABLE [SEQUENCE...]",
	.help = N_("Run a point list's sequences, with their actions"),
	.example = "-s east.ini run tests.csv lift-1-start-stop",
	.group = GROUP_COMMISSION,
	.least = 1,
	.most = ANY_NUMBER,
	.complete = complete,
	.run = run,
};
REGISTER(commands, run_command);

static struct owed_watch *watch;

static bool start(struct app *app, struct error *err UNUSED)
{
	if (app->console && !app->site->replaying)
		watch = owed_watch_start(app->site);
	return true;
}

static void stop(struct app *app UNUSED)
{
	owed_watch_stop(watch);
	watch = NULL;
}

static const struct service owed_service = {
	.name = "put-backs", .order = 70, .start = start, .stop = stop
};
REGISTER(services, owed_service);
