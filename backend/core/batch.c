/* Several writes as one job: rehearse them all, ask once, then run them in order. */
#include <stdlib.h>
#include <string.h>

#include "backend/core/approval.h"
#include "backend/core/change.h"
#include "backend/core/crowd.h"
#include "backend/core/internal.h"

/* Rehearsals on one device take turns, so each gets this much for every one ahead of it. */
#define TURN_ALLOWANCE 250

static bool failed(const struct request *request)
{
	return request->outcome && outcome_status(request->outcome) != 0;
}

static size_t count_devices(const struct batch *batch)
{
	struct list devices = { 0 };

	LIST_EACH (&batch->requests, struct request, request)
		if (!devices.count || (devices.items[devices.count - 1] != request->device &&
				       !list_has(&devices, request->device)))
			list_add(&devices, request->device);
	size_t count = devices.count;

	list_free(&devices, NULL);
	return count;
}

static void rehearse(struct batch *batch)
{
	const struct device *device = NULL;
	size_t ahead = 0;

	LIST_EACH (&batch->requests, struct request, request) {
		bool ready = guard_admit(request) && guard_ask_secrets(request);
		struct request *copy = request_copy(request);

		copy->rehearsal = true;
		copy->cancelled = batch->cancelled;
		copy->timeout = MIN(batch->timeout ? batch->timeout : copy->timeout, MINUTE);
		ahead = request->device == device ? ahead + 1 : request->device->requests.count;
		device = request->device;
		if (!batch->timeout)
			copy->timeout += TURN_ALLOWANCE * (int64_t)ahead;
		list_add(&batch->rehearsals, copy);
		if (!ready) {
			request_end(copy, request->outcome, "%s", request->detail);
			copy->finished = true;
			break;
		}
	}
	crowd_run(&batch->rehearsals, false);
}

/* Ends the write as its rehearsal ended, with nothing sent. */
static enum outcome give_up(struct batch *batch, size_t index, enum outcome outcome,
			    const char *detail)
{
	struct request *request = batch->requests.items[index];

	request_end(request, outcome, "%s", detail);
	request_run(request);
	if (batch->ended)
		batch->ended(batch->context, request);
	return request->outcome;
}

struct telling {
	const struct batch *batch;
	const char *closing; /* may be NULL */
};

static void retell(void *context, struct buffer *out, bool with_ages)
{
	const struct telling *telling = context;
	const struct batch *batch = telling->batch;

	LIST_EACH (&batch->rehearsals, struct request, copy) {
		device_want(copy->device);
		buffer_add_text(out, copy_at ? "\n" : "");
		change_describe(out, copy, with_ages);
		if (failed(copy))
			buffer_printf(out, "  [%s]", _(outcome_name(copy->outcome)));
	}
	if (telling->closing)
		buffer_join(out, "\n", telling->closing);
}

static bool confirm(struct batch *batch, size_t devices, const char *closing)
{
	struct telling telling = { batch, closing };
	const struct request *first = batch->rehearsals.items[0];
	enum risk risk = RISK_QUERY;
	struct buffer text = { 0 };
	struct buffer warnings = { 0 };

	LIST_EACH (&batch->rehearsals, struct request, copy) {
		risk = MAX(risk, devices > 1 && copy->risk == RISK_CONTROL ? RISK_DISRUPTIVE
									   : copy->risk);
		if (copy->warning && !strstr(buffer_text(&warnings), copy->warning))
			buffer_join(&warnings, " ", copy->warning);
	}
	retell(&telling, &text, true);
	char *several = xformat(_("%zu devices"), devices);
	const struct question question = {
		.title = devices > 1 ? several : device_label(first->device),
		.text = text.data,
		.retell = retell,
		.context = &telling,
		.warning = warnings.data,
		.word = risk == RISK_DISRUPTIVE ? guard_word(devices > 1 ? NULL : first->device)
						: NULL
	};
	bool yes = !guard_must_ask(batch->client, risk) ||
		   (!batch->cancelled && client_confirm(batch->client, &question));

	free(several);
	buffer_free(&text);
	buffer_free(&warnings);
	return yes;
}

static enum outcome run_in_order(struct batch *batch)
{
	enum outcome outcome = OUTCOME_ANSWERED;
	const struct device *device = NULL;
	int64_t left = 0;

	for (size_t i = 0; i < batch->requests.count && !outcome_status(outcome); i++) {
		struct request *request = batch->requests.items[i];
		const struct request *copy =
			batch->rehearsals.count ? batch->rehearsals.items[i] : NULL;

		if (copy && failed(copy))
			return give_up(batch, i, copy->outcome, copy->detail);
		left = request->device == device ? left : batch->timeout;
		device = request->device;
		request->timeout = batch->timeout ? MAX(left, 1) : request->timeout;
		request->confirmed |= copy != NULL;
		if (copy)
			xreplace(&request->after, copy->after);
		request->cancelled = batch->cancelled;
		batch->current = request;
		outcome = request_run(request);
		batch->current = NULL;
		left = request_time_left(request);
		if (batch->ended)
			batch->ended(batch->context, request);
	}
	return outcome;
}

/* Every stop goes at once, and none waits for or depends on another. */
static enum outcome run_stops(struct batch *batch)
{
	enum outcome worst = OUTCOME_ANSWERED;

	LIST_EACH (&batch->requests, struct request, request) {
		request->timeout = batch->timeout ? batch->timeout : request->timeout;
		request_submit(request, request_keep);
	}
	LIST_EACH (&batch->requests, struct request, request) {
		request_run(request);
		worst = outcome_status(worst) ? worst : request->outcome;
		if (batch->ended)
			batch->ended(batch->context, request);
	}
	return worst;
}

static enum outcome run_rehearsed(struct batch *batch)
{
	size_t devices = count_devices(batch);

	rehearse(batch);
	for (size_t i = 0; i < batch->rehearsals.count; i++) {
		const struct request *copy = batch->rehearsals.items[i];

		if (copy->outcome == OUTCOME_INVALID || copy->outcome == OUTCOME_BLOCKED ||
		    (failed(copy) && i == 0))
			return give_up(batch, i, copy->outcome, copy->detail);
	}
	if (!confirm(batch, devices, NULL))
		return give_up(batch, 0, OUTCOME_BLOCKED, _("not confirmed; nothing was written"));
	/* What the user said yes to was read on a connection that is gone. */
	LIST_EACH (&batch->rehearsals, const struct request, copy)
		if (!failed(copy) && copy->generation != copy->device->link->generation)
			return give_up(batch, 0, OUTCOME_UNREACHABLE,
				       _("a link dropped in the meantime, so nothing was written"));
	return run_in_order(batch);
}

enum outcome batch_run(struct batch *batch)
{
	LIST_EACH (&batch->requests, struct request, request)
		request_set_client(request, batch->client);
	if (batch->requests.count <= 1)
		return run_in_order(batch);
	if (((struct request *)batch->requests.items[0])->risk == RISK_STOP)
		return run_stops(batch);
	enum outcome outcome = run_rehearsed(batch);

	list_free(&batch->rehearsals, request_free);
	return outcome;
}

static enum outcome judge_rehearsals(struct batch *batch, const char *closing, struct error *err)
{
	LIST_EACH (&batch->rehearsals, const struct request, copy) {
		if (!failed(copy) || (copy_at && copy->action && copy->outcome == OUTCOME_INVALID))
			continue;
		error_set(err, ERR_USAGE, "%s: %s: %s", device_label(copy->device), copy->command,
			  copy->detail);
		return copy->outcome;
	}
	if (!confirm(batch, count_devices(batch), closing)) {
		error_set(err, ERR_USAGE, _("not confirmed; nothing was written"));
		return OUTCOME_BLOCKED;
	}
	LIST_EACH (&batch->rehearsals, const struct request, copy) {
		if (copy->generation == copy->device->link->generation)
			continue;
		error_set(err, ERR_LINK,
			  _("a link dropped in the meantime, so nothing was written"));
		return OUTCOME_UNREACHABLE;
	}
	return OUTCOME_ANSWERED;
}

enum outcome batch_approve(struct batch *batch, const char *closing, enum risk *risk,
			   struct error *err)
{
	LIST_EACH (&batch->requests, struct request, request)
		request_set_client(request, batch->client);
	rehearse(batch);
	enum outcome outcome = judge_rehearsals(batch, closing, err);

	*risk = RISK_QUERY;
	LIST_EACH (&batch->rehearsals, const struct request, copy) {
		struct request *request = batch->requests.items[copy_at];

		request->confirmed = outcome == OUTCOME_ANSWERED;
		*risk = MAX(*risk, copy->risk);
	}
	list_free(&batch->rehearsals, request_free);
	return outcome;
}

void batch_cancel(struct batch *batch)
{
	batch->cancelled = true;
	LIST_EACH (&batch->rehearsals, struct request, copy)
		request_cancel(copy);
	if (batch->current)
		request_cancel(batch->current);
}
