#include "backend/commission/sequence.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/commission/trial.h"
#include "backend/core/approval.h"
#include "backend/loop/task.h"

#define LOOK_EVERY 50
#define PATIENCE (10 * SECOND)
/* For a link to come back, so that what was started can be halted. */
#define LINK_WAIT (30 * SECOND)
#define LINK_WAIT_CANCELLED (3 * SECOND)

enum stage {
	STAGE_STEPS,
	STAGE_PUTTING_BACK, /* as was confirmed */
	STAGE_HALTING,	    /* whatever else happens */
	STAGE_ASKING,
};

struct running {
	const struct sequence_run *run;
	struct runner runner;
	struct site *site;
	struct list devices;  /* those that it writes to */
	struct list *actions; /* for each step, its requests */
	enum risk confirmed;
	enum stage stage;
	struct trial *trial;
	size_t told;
};

/* The devices that any sequence of this process writes to. */
static struct list engaged;

bool sequence_needs_engineer(const struct list *steps)
{
	LIST_EACH (steps, struct list_row, step)
		if (*step->action || step->expect.type == EXPECT_MANUAL)
			return true;
	return false;
}

const char *sequence_title(const struct list *steps)
{
	const struct list_row *first = steps->items[0];

	if (*first->sequence_name)
		return first->sequence_name;
	return *first->description ? first->description : first->point;
}

static void show_progress(const struct running *running)
{
	const struct list_row *step = running->trial ? trial_step(running->trial) : NULL;
	int64_t gone = 0;
	int64_t limit = 0;

	if (step)
		trial_progress(running->trial, &gone, &limit);
	if (running->run->progress && (step || running->stage != STAGE_STEPS))
		running->run->progress(running->run->context, step, gone, limit);
}

static void wake(struct request *request)
{
	task_wake(request->data);
}

static bool should_give_up(const struct running *running, const struct request *request)
{
	if (running->stage == STAGE_HALTING)
		return false;
	if (*running->run->cancelled)
		return true;
	const struct list *steps = running->run->steps;

	/* After a failure no further write begins, and a pulse or a jog ends. */
	return running->trial && !trial_step(running->trial) &&
	       ((struct list_row *)steps->items[steps->count - 1])->result != RESULT_PASS &&
	       (!request->written || (request->action && request->action->flags & ACTION_MUST_END));
}

static void perform(struct running *running, struct request *request)
{
	request_set_client(request, running->run->client);
	request->timeout = MAX(request->timeout, running->run->timeout);
	request->cancelled = should_give_up(running, request);
	request->data = task_current();
	request_submit(request, wake);
	while (!request->finished) {
		task_wait(LOOK_EVERY);
		show_progress(running);
		if (!request->finished && !request->cancelled && should_give_up(running, request))
			request_cancel(request);
	}
}

static void ask_all(void *context, const struct list *requests)
{
	LIST_EACH (requests, struct request, request)
		perform(context, request);
}

static void write_all(void *context, const struct list *requests)
{
	struct running *running = context;
	const struct sequence_run *run = running->run;

	LIST_EACH (requests, struct request, request) {
		if (running->stage == STAGE_PUTTING_BACK)
			request->confirmed = request->risk <= running->confirmed;
		if (running->stage == STAGE_HALTING)
			request->risk = RISK_STOP;
		perform(running, request);
		if (run->ended)
			run->ended(run->context, request);
		if (outcome_status(request->outcome) && running->stage != STAGE_HALTING)
			break;
	}
}

/* Nothing is started unless every device that has to be watched answers. */
static int read_devices(struct running *running, struct error *err)
{
	struct list asked = { 0 };
	int status = 0;

	LIST_EACH (running->run->steps, struct list_row, step) {
		struct request *request = status || !*step->point || list_has(&asked, step->device)
						  ? NULL
						  : request_new_get(step->device, 0, NULL, NULL);

		if (!request)
			continue;
		list_add(&asked, step->device);
		perform(running, request);
		status = outcome_status(request->outcome);
		if (status)
			error_set(err, ERR_LINK, _("%s could not be read: %s"),
				  device_label(step->device), request->detail);
		request_free(request);
	}
	list_free(&asked, NULL);
	return status;
}

static int make_requests(struct running *running, struct list *writes, struct error *err)
{
	const struct client *client = running->run->client;

	LIST_EACH (running->run->steps, struct list_row, step) {
		struct list *requests = &running->actions[step_at];

		if (step->expect.type == EXPECT_MANUAL && !client->asker.confirm) {
			error_set(err, ERR_USAGE,
				  _("row %d is manual, and there is no terminal to judge it on"),
				  step->number);
			return outcome_status(OUTCOME_BLOCKED);
		}
		if (*step->action && !row_requests(step, requests, err))
			return outcome_status(OUTCOME_INVALID);
		if (!requests->count || !request_is_write(requests->items[0]))
			continue;
		if (guard_forbids(client, step->device)) {
			error_set(err, ERR_USAGE, "%s", guard_forbids(client, step->device));
			return outcome_status(OUTCOME_BLOCKED);
		}
		LIST_EACH (requests, struct request, request) {
			request->timeout = MAX(request->timeout, step->expect.within);
			list_add(writes, request);
		}
		if (list_has(&running->devices, step->device))
			continue;
		if (list_has(&engaged, step->device)) {
			error_set(err, ERR_USAGE, _("another sequence is running on %s"),
				  device_label(step->device));
			return outcome_status(OUTCOME_BLOCKED);
		}
		list_add(&running->devices, step->device);
		list_add(&engaged, step->device);
	}
	return 0;
}

static bool describe_ending(struct running *running, struct buffer *out, struct error *err)
{
	struct list preview = { 0 };
	struct buffer values = { 0 };
	bool lasting = false;
	bool good = true;

	LIST_EACH (running->run->steps, struct list_row, step) {
		const struct list *requests = &running->actions[step_at];

		if (!good || !requests->count || !request_is_write(requests->items[0]))
			continue;
		good = put_backs_preview(&preview, running->run->put_backs, requests,
					 &running->runner, err);
		lasting |= !row_is_undoable(step);
	}
	put_backs_format(&values, &preview);
	if (values.length)
		buffer_printf(out, _("Then, put back where it differs: %s"), values.data);
	if (lasting)
		buffer_join(out, "\n", _("Not all that these do can be put back."));
	buffer_join(out, "\n", _("If a step fails, only what was started is stopped."));
	list_free(&preview, put_back_free);
	buffer_free(&values);
	return good;
}

static int confirm(struct running *running, const struct list *writes, struct error *err)
{
	const struct sequence_run *run = running->run;
	struct buffer ending = { 0 };
	enum outcome outcome = OUTCOME_UNREACHABLE;

	if (describe_ending(running, &ending, err)) {
		struct batch batch = { .client = run->client,
				       .requests = *writes,
				       .timeout = run->timeout,
				       .cancelled = *run->cancelled };

		*run->batch = &batch;
		outcome = batch_approve(&batch, ending.data, &running->confirmed, err);
		*run->batch = NULL;
	}
	buffer_free(&ending);
	return outcome_status(outcome);
}

/* A query's rows that say that they are abnormal stay with the step. */
static void keep_abnormal(struct list_row *step, const cJSON *rows)
{
	cJSON *abnormal = cJSON_CreateArray();
	const cJSON *row;
	int judged = 0;
	char counts[2][16];

	cJSON_ArrayForEach (row, rows) {
		judged += cJSON_IsBool(json_get(row, "abnormal"));
		if (cJSON_IsTrue(json_get(row, "abnormal")))
			cJSON_AddItemToArray(abnormal, cJSON_Duplicate(row, true));
	}
	if (!judged) {
		cJSON_Delete(abnormal);
		return;
	}
	snprintf(counts[0], sizeof counts[0], "%d", cJSON_GetArraySize(abnormal));
	snprintf(counts[1], sizeof counts[1], "%d", judged);
	row_measure(step, "abnormal", abnormal);
	row_remark(step, REMARK_ABNORMAL, counts[0], counts[1]);
}

static void act(struct running *running, struct list_row *step)
{
	const struct list *requests = &running->actions[step->step - 1];
	const struct request *last = requests->items[0];
	struct error err = { 0 };

	trial_acting(running->trial, last);
	if (request_is_write(last))
		put_backs_prepare(running->run->put_backs, requests, &running->runner, &err);
	else
		ask_all(running, requests);
	trial_acted(running->trial);
	LIST_EACH (requests, const struct request, request)
		last = request->outcome ? request : last;
	/* What we cancelled ourselves has its reason elsewhere. */
	if (!outcome_status(last->outcome) || (last->cancelled && last->written))
		return;
	trial_end(running->trial, step, *running->run->cancelled ? RESULT_SKIP : RESULT_FAIL);
	if (last->written)
		row_remark(step, REMARK_OUTCOME, outcome_name(last->outcome), NULL);
	else
		row_remark(step, REMARK_NOT_RUN, last->detail ? last->detail : err.text, NULL);
}

static void ask_engineer(struct running *running, struct list_row *step)
{
	char *text =
		xformat(_("%s\nAnswer yes once this is so. No fails the step."), step->description);
	bool yes = client_confirm(
		running->run->client,
		&(struct question){ .title = sequence_title(running->run->steps), .text = text });

	free(text);
	if (trial_step(running->trial) != step || *running->run->cancelled)
		return;
	if (yes)
		trial_pass(running->trial);
	else
		trial_end(running->trial, step, RESULT_FAIL);
	step->how = HOW_MANUAL;
}

/* Not while an action is under way, whose outcome may yet overturn what was seen. */
static void tell_results(struct running *running)
{
	const struct sequence_run *run = running->run;

	for (; running->told < run->steps->count; running->told++) {
		struct list_row *step = run->steps->items[running->told];
		const struct list *requests = &running->actions[running->told];

		if (step->result == RESULT_OPEN)
			break;
		if (requests->count)
			keep_abnormal(step, ((struct request *)requests->items[0])->rows);
		if (step->result != RESULT_SKIP && *step->action && !row_is_undoable(step))
			row_remark(step, REMARK_LASTING, NULL, NULL);
		xreplace(&step->tester, NULL);
		row_record(run->list, step, run->method);
		if (run->settled)
			run->settled(run->context, step);
	}
}

static bool run_steps(struct running *running)
{
	const struct sequence_run *run = running->run;
	struct list_row *step;

	/* An earlier run's results must not stand beside those of one that is killed half-way. */
	running->trial = trial_start(run->steps, HOW_SEEN, run->timeout ? run->timeout : PATIENCE);
	LIST_EACH (run->steps, struct list_row, each)
		if (run->steps->count > 1)
			row_record(run->list, each, run->method);
	while ((step = trial_step(running->trial))) {
		show_progress(running);
		if (*run->cancelled) {
			trial_end(running->trial, step, RESULT_SKIP);
			row_remark(step, REMARK_CANCELLED, NULL, NULL);
		} else if (trial_wants_action(running->trial)) {
			act(running, step);
		} else if (step->expect.type == EXPECT_MANUAL) {
			ask_engineer(running, step);
		} else {
			task_wait(LOOK_EVERY);
		}
		tell_results(running);
	}
	tell_results(running);
	trial_free(running->trial);
	running->trial = NULL;
	step = run->steps->items[run->steps->count - 1];
	return step->result == RESULT_PASS && !*run->cancelled;
}

/* A console waits for as long as the engineer does. Equipment cannot sit out a long back-off. */
static bool await_link(const struct running *running, struct link *link, int64_t began)
{
	const struct sequence_run *run = running->run;
	struct loop *loop = running->site->loop;
	int64_t limit = run->patient ? FOREVER : run->timeout ? run->timeout : LINK_WAIT;

	while (link->state != LINK_UP && !link->device->gone &&
	       loop_now(loop) - began < (*run->cancelled ? LINK_WAIT_CANCELLED : limit)) {
		if (link->state == LINK_DOWN && !link->halted &&
		    loop_now(loop) - link->since >= SECOND)
			link_start(link);
		show_progress(running);
		task_wait(LOOK_EVERY);
	}
	return link->state == LINK_UP;
}

/* Those that can be reached come first. One whose link drops meanwhile is tried again. */
static void halt_all(struct running *running)
{
	struct list *put_backs = running->run->put_backs;
	int64_t began = loop_now(running->site->loop);
	struct list later = { 0 };

	running->stage = STAGE_HALTING;
	LIST_EACH (&running->devices, struct device, device) {
		if (device->link->state == LINK_UP)
			put_backs_halt(put_backs, device, &running->runner);
		if (device->link->state != LINK_UP && put_backs_alarm(put_backs, device))
			list_add(&later, device);
	}
	LIST_EACH (&later, struct device, device)
		for (int tries = 0; tries < 3 && await_link(running, device->link, began); tries++)
			if (put_backs_halt(put_backs, device, &running->runner))
				break;
	list_free(&later, NULL);
}

static void put_back_all(struct running *running, enum stage stage)
{
	running->stage = stage;
	for (size_t i = running->devices.count; i--;)
		put_backs_run_on(running->run->put_backs, running->devices.items[i],
				 &running->runner, NULL);
}

static int wind_down(struct running *running, bool passed, struct error *err)
{
	const struct sequence_run *run = running->run;
	struct buffer owed = { 0 };

	if (passed)
		put_back_all(running, STAGE_PUTTING_BACK);
	halt_all(running);
	/* Neither --yes nor :arm is an answer to this question. */
	if (!passed && !*run->cancelled && run->client->asker.confirm && !run->client->yes &&
	    !client_armed(run->client))
		put_back_all(running, STAGE_ASKING);
	LIST_EACH (&running->devices, struct device, device) {
		const struct alarm *alarm = put_backs_alarm(run->put_backs, device);

		if (alarm)
			buffer_join(&owed, " ", alarm->text);
	}
	int status = owed.length ? outcome_status(OUTCOME_MISMATCH) : 0;

	if (status)
		error_set(err, ERR_LINK, "%s", owed.data);
	buffer_free(&owed);
	return status;
}

int sequence_run(const struct sequence_run *run, struct error *err)
{
	struct running running = {
		.run = run,
		.runner = { run->client, ask_all, write_all, &running, .is_sequence = true },
		.site = run->client->site,
		.actions = xcalloc(run->steps->count, sizeof *running.actions),
	};
	struct list writes = { 0 };
	int status = make_requests(&running, &writes, err);

	if (!status)
		status = read_devices(&running, err);
	if (!status && writes.count)
		status = confirm(&running, &writes, err);
	if (!status)
		status = wind_down(&running, run_steps(&running), err);
	for (size_t i = 0; i < run->steps->count; i++)
		list_free(&running.actions[i], request_free);
	free(running.actions);
	LIST_EACH (&running.devices, struct device, device)
		list_remove(&engaged, device);
	if (!engaged.count)
		list_free(&engaged, NULL);
	list_free(&running.devices, NULL);
	list_free(&writes, NULL);
	return status;
}
