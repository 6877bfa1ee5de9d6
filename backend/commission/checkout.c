#include "backend/commission/checkout.h"

#include <stdlib.h>
#include <string.h>

#include "backend/commission/checkout_private.h"

#define METHOD "checkout"
#define JOURNAL_WAIT (3 * SECOND)
/* One frame updates its points one by one, and the right one may be the last. */
#define BLAME_DELAY 300

enum {
	SUSPECTS_MOST = 4,
	SYNC_EVERY = 1000,
};

static void enter(struct checkout *checkout, struct list_row *row);

void checkout_settle(struct list_row *row, enum result result, enum how how)
{
	cJSON *calibration = cJSON_DetachItemFromObjectCaseSensitive(row->measured, "calibration");

	row_settle(row, result, how);
	xreplace(&row->tester, NULL);
	if (calibration)
		row_measure(row, "calibration", calibration);
}

void checkout_publish(struct checkout *checkout, struct list_row *row)
{
	row_record(checkout->list, row, METHOD);
	checkout->tell(CHECKOUT_SETTLED, row);
}

/* The row stays under test, since the right point may still come. */
static void blame(void *context)
{
	struct checkout *checkout = context;

	if (checkout->phase == PHASE_WAITING) {
		checkout_settle(checkout->row, RESULT_FAIL, HOW_SEEN);
		row_remark(checkout->row, REMARK_CROSSED, checkout->suspects.data, NULL);
		row_record(checkout->list, checkout->row, METHOD);
	}
	if (!checkout->seen)
		checkout->tell(CHECKOUT_CROSSED, checkout->row);
}

static void suspect(struct checkout *checkout, const struct point *point)
{
	if (list_has(&checkout->blamed, point) || checkout->blamed.count == SUSPECTS_MOST)
		return;
	list_add(&checkout->blamed, (void *)point);
	buffer_join(&checkout->suspects, ", ", device_label(point->device));
	buffer_printf(&checkout->suspects, " %s", point->name);
	timer_start(&checkout->blaming, checkout->site->loop, BLAME_DELAY, blame, checkout);
}

static void pass_input(struct checkout *checkout)
{
	timer_stop(&checkout->blaming);
	checkout->phase = PHASE_DONE;
	checkout_settle(checkout->row, RESULT_PASS, HOW_SEEN);
	row_note_reference(checkout->row);
	if (checkout->suspects.length)
		row_remark(checkout->row, REMARK_CHANGED_TOO, checkout->suspects.data, NULL);
	checkout_publish(checkout, checkout->row);
	/* Not from within this frame, whose other points would be taken for the next row's. */
	timer_start(&checkout->advancing, checkout->site->loop, 0, checkout_advance, checkout);
}

/* Whether the row gives an output's state at rest, and the next one moves that output. */
static bool is_at_rest(const struct checkout *checkout, const struct list_row *row)
{
	const struct list *rows = &checkout->list->rows;

	for (size_t i = 1; i < rows->count; i++) {
		const struct list_row *next = rows->items[i];

		if (rows->items[i - 1] == row)
			return *next->action && next->device == row->device &&
			       !strcmp(next->point, row->point);
	}
	return false;
}

/* A measurement or a setting proves itself by its value. A contact has to be seen to move. */
static bool needs_trip(const struct checkout *checkout, const struct list_row *row,
		       const struct point *point)
{
	if (point->def->flags & POINT_OUTPUT && is_at_rest(checkout, row))
		return false;
	return row->expect.type != EXPECT_RANGE && !row->reference &&
	       !(point->def->flags & POINT_NOT_LIVE) &&
	       !(row->expect.type == EXPECT_NUMBER && *point_unit(point));
}

static void sight(struct checkout *checkout)
{
	checkout->seen = true;
	checkout->sighting.device = checkout->row->device;
	xreplace(&checkout->sighting.point, checkout->row->point);
	row_settle(&checkout->sighting, RESULT_PASS, HOW_SEEN);
}

static void observe_own(struct checkout *checkout, const struct point *point)
{
	const struct list_row *row = checkout->row;
	struct buffer text = { 0 };

	if (point->quality != QUALITY_GOOD) {
		/* What happens behind a dead link is not seen, so it is no trip. */
		if (point->quality != QUALITY_STALE && checkout->phase == PHASE_WAITING)
			xreplace(&checkout->baseline, NULL);
		checkout->already = false;
		return;
	}
	value_format(&text, &point->value);
	bool moved = checkout->baseline && strcmp(checkout->baseline, buffer_text(&text));
	bool met = row->expect.type == EXPECT_CHANGE ? moved : row_met_by(row, point);

	xreplace(&checkout->baseline, buffer_text(&text));
	buffer_free(&text);
	checkout->already = met && (checkout->phase == PHASE_READY || !moved);
	if (met && checkout->phase == PHASE_WAITING && (moved || !needs_trip(checkout, row, point)))
		pass_input(checkout);
	else if (met && moved && checkout->phase >= PHASE_ACTING && !checkout->seen)
		sight(checkout);
}

/* Whether the walk watches the row's point itself, and leaves it to no sequence or calibration. */
static bool is_plain(const struct list_row *row)
{
	return !row->sequence && row->expect.type != EXPECT_CALIBRATE &&
	       row->expect.type != EXPECT_MANUAL;
}

const struct list_row *checkout_find_of(const struct checkout *checkout, const struct list_row *row)
{
	LIST_EACH (&checkout->found, const struct list_row, find)
		if (find->number == row->number)
			return find;
	return NULL;
}

static bool is_findable(const struct checkout *checkout, const struct list_row *row)
{
	const struct point *point = point_find(row->device, row->point);

	return is_plain(row) && !*row->action && row->result != RESULT_PASS &&
	       (point ? needs_trip(checkout, row, point) : row->expect.type != EXPECT_RANGE) &&
	       !checkout_find_of(checkout, row);
}

size_t checkout_findable(const struct checkout *checkout)
{
	size_t count = 0;

	LIST_EACH (&checkout->list->rows, const struct list_row, row)
		count += is_findable(checkout, row);
	return count;
}

/* The engineer may trip several before coming back to the keys, so each waits as it was seen. */
static void find_row(struct checkout *checkout, const struct point *point)
{
	LIST_EACH (&checkout->list->rows, struct list_row, row) {
		if (row->device != point->device || strcmp(row->point, point->name) ||
		    !is_findable(checkout, row) ||
		    (row->expect.type == EXPECT_CHANGE ? *point_unit(point)
						       : !row_met_by(row, point)))
			continue;
		struct list_row *find = xcalloc(1, sizeof *find);

		*find = (struct list_row){ .number = row->number,
					   .device = row->device,
					   .point = xstrdup(row->point) };
		row_settle(find, RESULT_PASS, HOW_ANY_ORDER);
		list_add(&checkout->found, find);
		checkout->tell(CHECKOUT_FOUND, row);
		if (!checkout->row)
			checkout_advance(checkout);
		return;
	}
}

void checkout_find_free(void *find)
{
	row_release(find);
	free(find);
}

static void on_notice(void *context, const struct notice *notice)
{
	struct checkout *checkout = context;
	bool watching = checkout->row && is_plain(checkout->row) && checkout->phase != PHASE_DONE &&
			checkout->phase != PHASE_AFFIRMING;
	struct list_row *row = watching ? checkout->row : NULL;
	const struct point *own =
		row && row->device == notice->device ? point_find(row->device, row->point) : NULL;
	bool blaming = row && !checkout->away && checkout->phase != PHASE_READY;
	bool waiting = checkout->phase == PHASE_WAITING;
	enum blame verdict = wiring_observe(&checkout->wiring, notice->point, blaming ? row : NULL);

	if (verdict == BLAME_SUSPECT && (waiting || !(notice->point->def->flags & POINT_OUTPUT)))
		suspect(checkout, notice->point);
	else if (verdict == BLAME_RETURNED && waiting)
		checkout->returned = notice->point;
	if (own && notice->point == own)
		observe_own(checkout, own);
	if (checkout->any_order && checkout->wiring.moved && !checkout->away &&
	    (!checkout->row || checkout->phase == PHASE_AFFIRMING))
		find_row(checkout, notice->point);
}

/* Asks once on each connection. After that the device is polled, or reports by itself. */
static void refresh(struct list_row *row)
{
	const struct point_def *def = device_point(row->device, row->point);
	int named = def && def->flags & POINT_NOT_LIVE;
	struct request *request = request_new_get(row->device, named, &row->point, NULL);

	if (request)
		request_submit(request, NULL);
}

static void keep_wanting(void *context)
{
	struct checkout *checkout = context;
	struct list_row *row = checkout->away ? NULL : checkout->row;
	const struct point *point = row ? row_point(row) : NULL;

	if (point && !checkout->busy && expect_has_keywords(&row->expect)) {
		point_list_heed_texts(checkout->list);
		if (!expect_has_keywords(&row->expect)) {
			enter(checkout, row);
			return;
		}
	}
	if (row)
		device_want(row->device);
	if (checkout->any_order && !checkout->away)
		LIST_EACH (&checkout->list->rows, struct list_row, each)
			if (is_findable(checkout, each))
				device_want(each->device);
	/* Its name may only now have been matched with the device's spelling. */
	if (point && (!checkout->baseline || row->reference) && checkout->phase == PHASE_WAITING)
		observe_own(checkout, point);
	if (row && row->device->link->state != LINK_UP) {
		checkout->asked = false;
	} else if (row && *row->point && !checkout->asked &&
		   (!point || point->quality != QUALITY_GOOD)) {
		checkout->asked = true;
		refresh(row);
	}
	timer_start(&checkout->wanting, checkout->site->loop, SECOND, keep_wanting, checkout);
}

static enum phase first_phase(const struct checkout *checkout, const struct list_row *row)
{
	if (!row)
		return PHASE_DONE;
	if (checkout_find_of(checkout, row))
		return PHASE_AFFIRMING;
	if (*row->action || row->sequence)
		return PHASE_READY;
	if (row->expect.type == EXPECT_CALIBRATE)
		return PHASE_CALIBRATING;
	return row->expect.type == EXPECT_MANUAL ? PHASE_MANUAL : PHASE_WAITING;
}

static void enter(struct checkout *checkout, struct list_row *row)
{
	row = row && row->sequence ? row->sequence->items[0] : row;
	refresher_stop(&checkout->refresher);
	calibration_clear(&checkout->calibration);
	checkout->calibration.down = row && row->expect.down;
	timer_stop(&checkout->blaming);
	timer_stop(&checkout->advancing);
	buffer_clear(&checkout->suspects);
	list_free(&checkout->blamed, NULL);
	xreplace(&checkout->baseline, NULL);
	checkout->seen = checkout->already = checkout->asked = false;
	checkout->returned = NULL;
	checkout->lasting = row && *row->action && !row_is_undoable(row);
	checkout->row = row;
	checkout->phase = first_phase(checkout, row);
	checkout->tell(CHECKOUT_ENTERED, row);
	/* A sensor is tripped in passing, and may be let go before its board's next poll. */
	if (checkout->any_order && (!row || checkout->phase == PHASE_AFFIRMING))
		LIST_EACH (&checkout->list->rows, struct list_row, each)
			if (is_findable(checkout, each) && !link_is_broker(each->device->link))
				refresher_add(&checkout->refresher, each);
	if (row && !row->sequence && (row->reference || checkout->phase == PHASE_CALIBRATING))
		refresher_add(&checkout->refresher, row);
	if (row && is_plain(row) && checkout->phase != PHASE_AFFIRMING && row_point(row))
		observe_own(checkout, row_point(row));
	keep_wanting(checkout);
}

/* The first row without a result, looking from the one after `last` round to itself. */
static struct list_row *next_open(const struct checkout *checkout, const struct list_row *last)
{
	const struct list *rows = &checkout->list->rows;
	size_t start = 0;

	LIST_EACH (rows, struct list_row, row)
		if (row == last)
			start = row_at + 1;
	for (size_t i = 0; i < rows->count; i++) {
		struct list_row *row = rows->items[(start + i) % rows->count];

		if (row->result == RESULT_OPEN)
			return row;
	}
	return NULL;
}

void checkout_advance(void *context)
{
	struct checkout *checkout = context;
	const struct list_row *find = checkout->found.count ? checkout->found.items[0] : NULL;
	struct list_row *next = checkout->any_order ? NULL : next_open(checkout, checkout->row);

	LIST_EACH (&checkout->list->rows, struct list_row, row)
		if (find && row->number == find->number)
			next = row;
	enter(checkout, next);
}

void checkout_set_any_order(struct checkout *checkout, bool any_order)
{
	checkout->any_order = any_order;
	checkout->row = NULL;
	checkout_advance(checkout);
}

struct checkout *checkout_new(struct point_list *list, struct site *site,
			      void (*tell)(enum checkout_event, struct list_row *),
			      struct error *err)
{
	if (!point_list_check_actions(list, err)) {
		point_list_free(list);
		return NULL;
	}
	struct checkout *checkout = xcalloc(1, sizeof *checkout);

	checkout->site = site;
	checkout->list = list;
	checkout->tell = tell;
	wiring_start(&checkout->wiring, list, site);
	site_listen(site, NOTICE_POINT | NOTICE_QUALITY, on_notice, checkout);
	return checkout;
}

void checkout_free(struct checkout *checkout)
{
	if (!checkout)
		return;
	site_unlisten(checkout->site, on_notice, checkout);
	timer_stop(&checkout->wanting);
	timer_stop(&checkout->blaming);
	timer_stop(&checkout->advancing);
	wiring_free(&checkout->wiring);
	refresher_stop(&checkout->refresher);
	calibration_clear(&checkout->calibration);
	list_free(&checkout->found, checkout_find_free);
	list_free(&checkout->put_backs, put_back_free);
	list_free(&checkout->blamed, NULL);
	buffer_free(&checkout->suspects);
	row_release(&checkout->sighting);
	point_list_free(checkout->list);
	free(checkout->baseline);
	free(checkout);
}

/* Returns the row that was dealt with last. */
static struct list_row *recall_results(struct checkout *checkout)
{
	struct journal_filter filter = site_history(checkout->site, JOURNAL_CHECK);
	struct list_row *last = NULL;
	struct map rows = { 0 };
	const cJSON *entry;

	filter.origin = journal_origin(checkout->site);
	filter.newest = true;
	cJSON *entries = history_read(checkout->site->journal, &filter, NULL, NULL);

	LIST_EACH (&checkout->list->rows, struct list_row, row)
		map_put(&rows, row->identity, row);
	cJSON_ArrayForEach (entry, entries) {
		const char *identity = json_string(entry, "identity");
		const char *method = json_string(entry, "method");
		struct list_row *row = identity ? map_get(&rows, identity) : NULL;

		if (row && method && strcmp(method, "check")) {
			row_recall(row, entry);
			last = row;
		}
	}
	map_free(&rows);
	cJSON_Delete(entries);
	return last;
}

static void reopen(struct checkout *checkout, struct list_row *row)
{
	if (row->result == RESULT_OPEN)
		return;
	checkout_settle(row, RESULT_OPEN, HOW_SEEN);
	row_record(checkout->list, row, METHOD);
}

void checkout_begin(struct checkout *checkout, bool again)
{
	checkout->busy = true;
	struct list_row *last = recall_results(checkout);

	put_backs_recall(&checkout->put_backs, checkout->site);
	point_list_record(checkout->list, checkout->site);
	for (size_t i = 0; again && i < checkout->list->rows.count; i++) {
		struct list_row *row = checkout->list->rows.items[i];
		bool calibrated = json_get(row->measured, "calibration");

		cJSON_DeleteItemFromObjectCaseSensitive(row->measured, "calibration");
		if (calibrated && row->result == RESULT_OPEN)
			row_record(checkout->list, row, METHOD);
		reopen(checkout, row);
		if (i % SYNC_EVERY == SYNC_EVERY - 1)
			journal_sync(checkout->site->journal, JOURNAL_WAIT);
	}
	checkout->busy = false;
	if (again)
		last = NULL;
	if (checkout->any_order)
		checkout_advance(checkout);
	else
		enter(checkout,
		      last && last->result == RESULT_OPEN ? last : next_open(checkout, last));
}

void checkout_retest(struct checkout *checkout, struct list_row *row)
{
	reopen(checkout, row);
	if (row->sequence)
		LIST_EACH (row->sequence, struct list_row, step)
			reopen(checkout, step);
	enter(checkout, row);
}

bool checkout_act(struct checkout *checkout, const struct runner *runner, struct error *err)
{
	struct list requests = { 0 };

	if (put_backs_owed(&checkout->put_backs, checkout->row->device))
		return fail(err, ERR_USAGE,
			    _("Something is yet to be put back on %s; do that first."),
			    device_label(checkout->row->device));
	checkout->busy = true;
	checkout->phase = PHASE_ACTING;
	bool written = row_requests(checkout->row, &requests, err) &&
		       put_backs_prepare(&checkout->put_backs, &requests, runner, err);

	LIST_EACH (&requests, struct request, request)
		if (request->outcome)
			checkout->outcome = request->outcome;
	list_free(&requests, request_free);
	checkout->busy = false;
	if (!written) {
		enter(checkout, checkout->row);
		return false;
	}
	checkout->phase = PHASE_JUDGING;
	if (row_point(checkout->row))
		observe_own(checkout, row_point(checkout->row));
	return true;
}

static void show_step(void *context, const struct list_row *step, int64_t gone, int64_t limit)
{
	struct checkout *checkout = context;

	checkout->gone = gone;
	checkout->limit = limit;
	checkout->phase = step ? PHASE_ACTING : PHASE_DONE;
	if (step && step != checkout->row) {
		checkout->row = (struct list_row *)step;
		checkout->tell(CHECKOUT_ENTERED, checkout->row);
	}
}

static void show_result(void *context, struct list_row *step)
{
	const struct checkout *checkout = context;

	if (step->result != RESULT_SKIP)
		checkout->tell(CHECKOUT_SETTLED, step);
}

bool checkout_run(struct checkout *checkout, struct sequence_run run, struct error *err)
{
	run.list = checkout->list;
	run.steps = checkout->row->sequence;
	run.method = METHOD;
	run.patient = true;
	run.put_backs = &checkout->put_backs;
	run.progress = show_step;
	run.settled = show_result;
	run.context = checkout;
	checkout->busy = true;
	put_backs_recall(&checkout->put_backs, checkout->site);
	bool good = !sequence_run(&run, err);

	checkout->busy = false;
	if (checkout->row->result == RESULT_OPEN)
		enter(checkout, checkout->row);
	else
		checkout_advance(checkout);
	return good;
}

bool checkout_calibrate(struct checkout *checkout, const char *typed, const bool *cancelled,
			struct error *err)
{
	struct calibration *calibration = &checkout->calibration;

	checkout->busy = true;
	bool taken = calibration_take(calibration, checkout->row, typed, cancelled, err);

	checkout->busy = false;
	if (calibration_done(calibration) >= calibration_steps(calibration)) {
		calibration_settle(calibration, checkout->row);
		xreplace(&checkout->row->tester, NULL);
		checkout_publish(checkout, checkout->row);
		checkout_advance(checkout);
	}
	return taken;
}

bool checkout_put_back(struct checkout *checkout, bool owed_too, const struct runner *runner,
		       struct error *err)
{
	checkout->busy = true;
	if (owed_too)
		put_backs_recall(&checkout->put_backs, checkout->site);
	bool restored = put_backs_run(&checkout->put_backs, owed_too, runner, err);

	checkout->busy = false;
	return restored;
}

void checkout_note(struct checkout *checkout, struct list_row *row, const char *note)
{
	xreplace(&row->note, note);
	row_record(checkout->list, row, METHOD);
}
