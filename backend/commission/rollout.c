#include "backend/commission/rollout.h"

#include <stdlib.h>

#include "backend/core/deferred.h"
#include "backend/loop/task.h"

enum {
	AT_ONCE = 8
};

/* One device's turn, in a task of its own. */
struct visit {
	struct rollout *rollout;
	struct plan_row *row;
	bool addresses;
	int64_t deadline;
	struct request *current;
};

static bool is_cancelled(const struct rollout *rollout)
{
	return *rollout->cancelled || rollout->client->gone;
}

static bool has_dropped(const struct plan_row *row)
{
	const struct link *link = row->device->link;

	return link->state != LINK_UP || link->generation != row->generation;
}

static void run(struct visit *visit, struct request *request)
{
	if (visit->rollout->timeout)
		request->timeout = MAX(visit->deadline - loop_now(request->site->loop), 1);
	request_set_client(request, visit->rollout->client);
	visit->current = request;
	request_run(request);
	visit->current = NULL;
}

/* NULL if there is no answer, which is then the row's fault unless the user cancelled. */
static cJSON *read_settings(struct visit *visit, enum outcome if_silent)
{
	struct request *get = request_new_get(visit->row->device, 0, NULL, NULL);

	get->scope = SCOPE_SETTINGS;
	run(visit, get);
	deferred_recall(get->site, get->device);
	cJSON *settings = plan_settings(get);

	if (!settings && !get->cancelled)
		plan_fault(visit->row, get->outcome == OUTCOME_REFUSED ? get->outcome : if_silent,
			   get->detail);
	request_free(get);
	return settings;
}

static void fault_value(struct plan_row *row, enum outcome outcome, const char *point,
			const cJSON *found)
{
	struct value value = value_from_json(found);
	char *text = value_plain(&value);
	char *detail = xformat(
		outcome == OUTCOME_MISMATCH
			? _("%s reads back as %s")
			: _("%s has changed to %s since the plan was shown, and was not overwritten"),
		point, text);

	plan_fault(row, outcome, detail);
	free(detail);
	free(text);
}

/* What somebody else has set to the sheet's value meanwhile needs no write. */
static bool stands_as_shown(struct visit *visit)
{
	struct plan_row *row = visit->row;
	cJSON *now = read_settings(visit, OUTCOME_UNREACHABLE);
	struct list cells = { 0 };

	if (!now)
		return false;
	plan_cells_due(row, visit->addresses, &cells);
	LIST_EACH (&cells, struct plan_cell, cell) {
		const cJSON *value = plan_value(now, cell->point);

		if (plan_holds(row, cell, now))
			cell->differs = false;
		else if (!snapshot_same(value, plan_value(row->before, cell->point)))
			fault_value(row, OUTCOME_BLOCKED, cell->point, value);
	}
	list_free(&cells, NULL);
	cJSON_Delete(now);
	return !row->fault;
}

/* For a write that its driver could not confirm. A value that waits for a restart will do. */
static void read_back(struct visit *visit, const struct request *write)
{
	struct plan_row *row = visit->row;
	cJSON *now = read_settings(visit, OUTCOME_UNKNOWN);

	LIST_EACH (&row->cells, const struct plan_cell, cell)
		if (now && request_arg(write, cell->point) && !plan_holds(row, cell, now))
			fault_value(row, OUTCOME_MISMATCH, cell->point,
				    plan_value(now, cell->point));
	cJSON_Delete(now);
}

static bool waits_for_restart(const struct request *write)
{
	LIST_EACH (&write->args, const struct argument, argument)
		if (!deferred_find(write->device, argument->name))
			return false;
	return true;
}

static void send_write(struct visit *visit, struct request *write)
{
	struct plan_row *row = visit->row;

	write->confirmed = true;
	write->sees_through = true;
	run(visit, write);
	if (write->cancelled && !write->written)
		return;
	bool good = !outcome_status(write->outcome);

	LIST_EACH (&row->cells, struct plan_cell, cell) {
		if (!request_arg(write, cell->point))
			continue;
		cell->sent = write->written != 0;
		cell->differs &= cell->sent || !good;
	}
	visit->rollout->ended(visit->rollout->context, write);
	if (!good)
		plan_fault(row, write->outcome, write->detail);
	else if (write->outcome != OUTCOME_CONFIRMED && !waits_for_restart(write))
		read_back(visit, write);
	visit->rollout->proven |= write->written && !row->fault;
}

static void make_writes(const struct plan_row *row, bool addresses, struct list *writes,
			struct error *err)
{
	struct list cells = { 0 };

	plan_cells_due(row, addresses, &cells);
	plan_requests(row, &cells, writes, err);
	list_free(&cells, NULL);
}

void rollout_forgo(const struct rollout *rollout, const struct plan_row *row, bool addresses)
{
	struct list writes = { 0 };

	make_writes(row, addresses, &writes, NULL);
	LIST_EACH (&writes, struct request, write) {
		request_end(write, row->fault, "%s", row->detail);
		rollout->ended(rollout->context, write);
	}
	list_free(&writes, request_free);
}

static void change_device(struct visit *visit)
{
	struct rollout *rollout = visit->rollout;
	struct plan_row *row = visit->row;
	struct list writes = { 0 };
	struct error err = { 0 };

	if (!has_dropped(row) && stands_as_shown(visit))
		make_writes(row, visit->addresses, &writes, &err);
	if (err.kind)
		plan_fault(row, OUTCOME_INVALID, err.text);
	if (has_dropped(row))
		plan_fault(row, OUTCOME_UNREACHABLE,
			   _("a link dropped in the meantime, so nothing was written"));
	if (row->fault)
		rollout_forgo(rollout, row, visit->addresses);
	LIST_EACH (&writes, struct request, write)
		if (!row->fault && !rollout->stop && !is_cancelled(rollout))
			send_write(visit, write);
	list_free(&writes, request_free);
}

/* A device that is merely away has not failed, and holds up no other. */
static void judge(struct rollout *rollout, const struct plan_row *row)
{
	if (!row->fault || rollout->stop || rollout->keep_going)
		return;
	if (has_dropped(row))
		rollout->stop = ROLLOUT_DROP;
	else if (row->fault != OUTCOME_UNREACHABLE)
		rollout->stop = ROLLOUT_FAILURE;
	rollout->culprit = rollout->stop ? row : NULL;
}

static void run_visit(void *context)
{
	struct visit *visit = context;
	struct rollout *rollout = visit->rollout;

	visit->deadline = loop_now(task_loop()) + rollout->timeout;
	change_device(visit);
	judge(rollout, visit->row);
	rollout->progress(rollout->context, ++rollout->done, rollout->total);
	list_remove(&rollout->visits, visit);
	task_wake(rollout->task);
	free(visit);
}

static bool is_due(const struct plan_row *row, bool addresses)
{
	LIST_EACH (&row->cells, const struct plan_cell, cell)
		if (cell->differs && cell->address == addresses)
			return !row->fault;
	return false;
}

/* What has not yet passed the guard is called off. A write in flight runs to its own end. */
static void notice_cancelling(struct rollout *rollout)
{
	if (!is_cancelled(rollout))
		return;
	rollout->stop = rollout->stop ? rollout->stop : ROLLOUT_CANCELLED;
	LIST_EACH (&rollout->visits, struct visit, visit) {
		bool sent = false;

		LIST_EACH (&visit->row->cells, const struct plan_cell, cell)
			sent |= cell->sent && cell->address == visit->addresses;
		if (visit->current && !visit->current->passed &&
		    (!sent || request_is_write(visit->current)))
			request_cancel(visit->current);
	}
}

static void await_fewer(struct rollout *rollout, size_t than)
{
	for (notice_cancelling(rollout); rollout->visits.count >= than; notice_cancelling(rollout))
		task_wait(FOREVER);
}

static void run_round(struct rollout *rollout, bool addresses)
{
	bool proven = false;

	rollout->proven = false;
	LIST_EACH (&rollout->plan->rows, struct plan_row, row) {
		if (!is_due(row, addresses) || rollout->stop)
			continue;
		struct visit *visit = xcalloc(1, sizeof *visit);

		*visit = (struct visit){ .rollout = rollout, .row = row, .addresses = addresses };
		list_add(&rollout->visits, visit);
		task_start(task_loop(), run_visit, visit);
		await_fewer(rollout, proven ? AT_ONCE : 1);
		proven |= rollout->proven && !row->fault;
		rollout->proven = false;
	}
	await_fewer(rollout, 1);
}

void rollout_run(struct rollout *rollout)
{
	rollout->task = task_current();
	LIST_EACH (&rollout->plan->rows, const struct plan_row, row)
		rollout->total += is_due(row, false) + (rollout->addresses && is_due(row, true));
	rollout->progress(rollout->context, 0, rollout->total);
	notice_cancelling(rollout);
	run_round(rollout, false);
	if (rollout->addresses)
		run_round(rollout, true);
	list_free(&rollout->visits, NULL);
}
