#include "backend/commission/check.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/commission/sequence.h"
#include "backend/commission/trial.h"
#include "backend/loop/task.h"
#include "backend/util/text.h"

enum {
	/* Bounds what a list for the wrong device costs, in queries and in spelling help. */
	SINGLES_MOST = 64
};

/* What is asked of one device. */
struct visit {
	struct device *device;
	struct list rows;
	struct list requests;
	bool answered;
	int missing;
	char *trouble; /* why a request got no answer */
};

struct run {
	const struct check *check;
	struct site *site;
	struct task *task;
	struct list rows; /* those that have a point, and their references */
	struct list visits;
	struct map visit_of; /* by the rows' device words */
	uint64_t serial;
	int64_t deadline;
	size_t open_requests;
};

/* A value counts if it arrived during this run, or its device has just shown that it is there. */
static bool is_current(const struct run *run, const struct visit *visit, const struct point *point)
{
	if (!point || point->quality != QUALITY_GOOD)
		return false;
	return point->serial > run->serial || run->site->replaying ||
	       (visit->answered && point->def->flags & POINT_ON_CHANGE);
}

static bool is_read(const struct run *run, struct list_row *row)
{
	return is_current(run, map_get(&run->visit_of, row->device_word), row_point(row));
}

static void on_done(struct request *request)
{
	struct run *run = request->data;

	run->open_requests--;
	task_wake(run->task);
}

/* Names that the device's tables rule out are not asked for, and so end up missing. */
static void ask(struct run *run, struct visit *visit, const struct list *names)
{
	struct request *request =
		request_new_get(visit->device, (int)names->count, (char **)names->items, NULL);

	if (!request)
		return;
	request->timeout = MAX(run->deadline - clock_monotonic(), 1);
	request->data = run;
	list_add(&visit->requests, request);
	run->open_requests++;
	request_submit(request, on_done);
}

static void ask_together(struct run *run, struct visit *visit)
{
	struct list names = { 0 };
	bool live = false;

	LIST_EACH (&visit->rows, struct list_row, row) {
		const struct point_def *def = device_point(visit->device, row->point);

		if (def && def->flags & POINT_NOT_LIVE)
			list_add(&names, row->point);
		else
			live = true;
	}
	if (live)
		ask(run, visit, &(struct list){ 0 });
	if (names.count)
		ask(run, visit, &names);
	list_free(&names, NULL);
}

/* One name that a device lacks can spoil a request for many, so the rest are asked one by one. */
static void ask_singly(struct run *run, struct visit *visit)
{
	LIST_EACH (&visit->rows, struct list_row, row) {
		const struct point *point = row_point(row);
		struct list names = { 0 };

		if (is_read(run, row) || (point && point->serial > run->serial) ||
		    visit->requests.count == SINGLES_MOST)
			continue;
		list_add(&names, row->point);
		ask(run, visit, &names);
		list_free(&names, NULL);
	}
}

static size_t show_progress(const struct run *run)
{
	const struct list *rows = &run->rows;
	size_t done = 0;

	LIST_EACH (rows, struct list_row, row)
		done += is_current(run, map_get(&run->visit_of, row->device_word),
				   point_find(row->device, row->point));
	if (run->check->progress)
		run->check->progress(run->check->context, done, rows->count);
	return done;
}

static void cancel_all(struct run *run)
{
	LIST_EACH (&run->visits, struct visit, visit)
		LIST_EACH (&visit->requests, struct request, request)
			if (!request->finished)
				request_cancel(request);
}

/* Reads the outcomes of a device's requests once they have all ended. True if it just did. */
static bool collect(struct visit *visit)
{
	LIST_EACH (&visit->requests, struct request, request)
		if (!request->finished)
			return false;
	LIST_EACH (&visit->requests, struct request, request) {
		if (request->outcome == OUTCOME_ANSWERED)
			visit->answered = true;
		else if (!visit->trouble && request->outcome != OUTCOME_INVALID)
			xreplace(&visit->trouble, request->detail);
	}
	bool any = visit->requests.count;

	list_free(&visit->requests, request_free);
	return any;
}

static void read_devices(struct run *run)
{
	const struct check *check = run->check;
	struct list second = { 0 };

	LIST_EACH (&run->visits, struct visit, visit)
		ask_together(run, visit);
	while (run->open_requests) {
		if (show_progress(run) == run->rows.count || *check->cancelled)
			cancel_all(run);
		task_wait(SECOND / 10);
		LIST_EACH (&run->visits, struct visit, visit) {
			if (!collect(visit) || list_has(&second, visit) || *check->cancelled ||
			    clock_monotonic() >= run->deadline || !visit->device->heard)
				continue;
			list_add(&second, visit);
			ask_singly(run, visit);
		}
	}
	list_free(&second, NULL);
}

static void explain_missing(struct visit *visit, struct list_row *row)
{
	struct nearest nearest = { .typed = row->point };

	if (visit->trouble && !visit->answered) {
		row_remark(row, REMARK_NO_VALUE, visit->trouble, NULL);
		return;
	}
	if (visit->missing++ < SINGLES_MOST)
		LIST_EACH (&visit->device->points, struct point, point)
			nearest_offer(&nearest, point->name);
	row_remark(row, *nearest.best ? REMARK_MISSPELT : REMARK_NO_POINT, row->point,
		   *nearest.best ? nearest.best : NULL);
}

static void explain_old(const struct visit *visit, struct list_row *row, const struct point *point)
{
	char age[24];

	snprintf(age, sizeof age, "%" PRId64, point_age(point));
	if (point->quality == QUALITY_RETAINED)
		row_remark(row, REMARK_RETAINED, NULL, NULL);
	else if (point->quality == QUALITY_BAD)
		row_remark(row, REMARK_BAD, NULL, NULL);
	else
		row_remark(row, visit->trouble ? REMARK_OLD_BECAUSE : REMARK_OLD, age,
			   visit->trouble);
}

/* A row that no value could ever pass is a mistake in the list, and not a fault on the site. */
static void explain_mismatch(struct list_row *row, const struct point *point)
{
	const struct expect *expect = &row->expect;
	bool is_word = expect->type == EXPECT_WORD;
	struct value value;
	struct error err;

	if (secret_name(row->point))
		return;
	if (is_word && point->value.type == VALUE_NUMBER && *point_unit(point))
		row_remark(row, REMARK_NO_RANGE, expect->text, NULL);
	else if (!expect_unit_fits(expect, point_unit(point), &err) ||
		 (is_word && point->def->spec.type == SPEC_WORD &&
		  !wanted_word(&expect->wanted, point->def->spec.words) &&
		  !spec_parse(&point->def->spec, "expect", expect->text, &value, &err)))
		row_remark(row, REMARK_TEXT, err.text, NULL);
}

static void skip(struct list_row *row, enum remark why)
{
	row_settle(row, RESULT_SKIP, HOW_UNATTENDED);
	row_remark(row, why, NULL, NULL);
}

static void judge(const struct run *run, struct list_row *row)
{
	struct visit *visit = map_get(&run->visit_of, row->device_word);
	const struct point *point = row_point(row);
	bool compared = !row->reference || is_read(run, row->reference);

	row_settle(row, RESULT_FAIL, HOW_UNATTENDED);
	if (!point) {
		explain_missing(visit, row);
	} else if (!is_current(run, visit, point)) {
		explain_old(visit, row, point);
	} else if (compared && row_met_by(row, point)) {
		row->result = RESULT_PASS;
		if (*row->action)
			row_remark(row, REMARK_ONLY_READ, NULL, NULL);
	} else if (row->expect.type == EXPECT_CHANGE || *row->action) {
		skip(row, *row->action ? REMARK_NEEDS_ACTION : REMARK_NEEDS_CHANGE);
	} else {
		explain_mismatch(row, point);
	}
	row_note_reference(row);
}

/* Side by side, so that the list takes as long as its longest one. */
static void watch_sequences(const struct run *run)
{
	const struct check *check = run->check;
	struct list trials = { 0 };
	size_t done = 0;

	LIST_EACH (&check->list->sequences, struct list, steps) {
		if (!sequence_needs_engineer(steps) && !run->site->replaying)
			list_add(&trials, trial_start(steps, HOW_UNATTENDED, check->timeout));
		else
			LIST_EACH (steps, struct list_row, row)
				skip(row,
				     run->site->replaying ? REMARK_NEEDS_TIME : REMARK_NEEDS_RUN);
	}
	while (done < trials.count && !*check->cancelled) {
		if (check->progress)
			check->progress(check->context, done, trials.count);
		task_wait(SECOND / 20);
		done = 0;
		LIST_EACH (&trials, struct trial, trial)
			done += !trial_step(trial);
	}
	LIST_EACH (&trials, struct trial, trial)
		trial_free(trial);
	list_free(&trials, NULL);
}

static void add_visit(struct run *run, struct list_row *row)
{
	struct visit *visit = map_get(&run->visit_of, row->device_word);

	for (size_t i = 0; !visit && i < run->visits.count; i++)
		if (((struct visit *)run->visits.items[i])->device == row->device)
			visit = run->visits.items[i];
	if (!visit) {
		visit = xcalloc(1, sizeof *visit);
		visit->device = row->device;
		list_add(&run->visits, visit);
	}
	map_put(&run->visit_of, row->device_word, visit);
	list_add(&visit->rows, row);
	list_add(&run->rows, row);
}

static void visit_free(void *item)
{
	struct visit *visit = item;

	list_free(&visit->rows, NULL);
	list_free(&visit->requests, request_free);
	free(visit->trouble);
	free(visit);
}

void check_run(const struct check *check)
{
	const struct list *rows = &check->list->rows;
	struct site *site = ((struct list_row *)rows->items[0])->device->site;
	struct run run = { .check = check,
			   .site = site,
			   .task = task_current(),
			   .serial = site->serial,
			   .deadline = clock_monotonic() + check->timeout };

	LIST_EACH (rows, struct list_row, row) {
		if (*row->point)
			add_visit(&run, row);
		if (row->reference)
			add_visit(&run, row->reference);
	}
	if (!site->replaying)
		read_devices(&run);
	point_list_heed_texts(check->list);
	LIST_EACH (rows, struct list_row, row) {
		if (row->expect.type == EXPECT_MANUAL || row->expect.type == EXPECT_CALIBRATE)
			skip(row, REMARK_NEEDS_ENGINEER);
		else if (!row->sequence && !*check->cancelled)
			judge(&run, row);
	}
	watch_sequences(&run);
	list_free(&run.rows, NULL);
	list_free(&run.visits, visit_free);
	map_free(&run.visit_of);
}
