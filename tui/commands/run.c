/* `run` takes a point list's sequences, actions included. */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/owed.h"
#include "backend/commission/sequence.h"
#include "tui/commands/commission.h"

struct showing {
	struct call *call;
	const struct list_row *step; /* the last that was announced */
};

/* A step may tell the engineer to do something. No bar stands where a question may come. */
static void show_progress(void *context, const struct list_row *step, int64_t gone, int64_t limit)
{
	struct showing *showing = context;
	struct call *call = showing->call;
	bool announces = step != showing->step && !call->app->console && !call_is_json(call);
	const char *text = !step		? _("Ending the sequence…")
			   : *step->description ? step->description
						: step->point;

	showing->step = step;
	if (announces && step) {
		char *place = xformat(_("%s, step %d of %zu:"), sequence_title(step->sequence),
				      step->step, step->sequence->count);

		call_say(call, "%s %s (%s)", place, text, step->shown_expect);
		free(place);
	} else if (announces) {
		call_say(call, "%s", text);
	}
	if (call->app->console || (limit && !call_is_json(call)))
		call_progress(call, limit ? MIN((double)gone / (double)limit, 1) : -1, "%s", text);
}

static void show_step(void *context, struct list_row *step)
{
	const struct showing *showing = context;

	if (call_is_json(showing->call))
		call_check_line(showing->call, step);
}

static void show_write(void *context, struct request *write)
{
	const struct showing *showing = context;

	if (!showing->call->app->console)
		call_report(showing->call, write);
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
		run.patient = call->app->console;
		run.put_backs = &put_backs;
		run.progress = show_progress;
		run.settled = show_step;
		run.ended = show_write;
		run.context = &(struct showing){ .call = call };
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

/* A point that the device names by itself may be text, and only its value tells. */
static void heed_texts(struct call *call, struct point_list *list)
{
	struct list devices = { 0 };
	struct list requests = { 0 };

	LIST_EACH (&list->rows, struct list_row, row)
		if (row->sequence && *row->point && !list_has(&devices, row->device) &&
		    device_point(row->device, row->point) == row->device->kind->other_points)
			list_add(&devices, row->device);
	call_read_devices(call, &devices, SCOPE_LIVE, &requests);
	point_list_heed_texts(list);
	list_free(&requests, request_free);
	list_free(&devices, NULL);
}

static int run(struct call *call)
{
	struct point_list *list = call_point_list(call, call->argv[0], true);
	struct list chosen = { 0 };
	int status = STATUS_USAGE;

	if (list)
		heed_texts(call, list);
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
