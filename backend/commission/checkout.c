#include "backend/commission/checkout.h"

#include <stdlib.h>
#include <string.h>

#define METHOD "checkout"
#define JOURNAL_WAIT (3 * SECOND)
/* One frame updates its points one by one, and the right one may be the last. */
#define BLAME_DELAY 300

enum {
	SUSPECTS_MOST = 4,
	SYNC_EVERY = 1000,
};

static void advance(void *context);

static void settle(struct checkout *checkout, enum result result, const char *detail)
{
	row_settle(checkout->row, result, detail);
	row_record(checkout->list, checkout->row, METHOD);
	checkout->tell(CHECKOUT_SETTLED, checkout->row);
}

static char *crossed_text(const struct checkout *checkout)
{
	return xformat(_("Likely crossed wire: %s changed instead."),
		       buffer_text(&checkout->suspects));
}

/* The row stays under test, since the right point may still come. */
static void blame(void *context)
{
	struct checkout *checkout = context;
	char *detail = crossed_text(checkout);

	if (checkout->phase == PHASE_WAITING) {
		row_settle(checkout->row, RESULT_FAIL, detail);
		row_record(checkout->list, checkout->row, METHOD);
	}
	if (!checkout->seen)
		checkout->tell(CHECKOUT_CROSSED, checkout->row);
	free(detail);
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
	char *detail = checkout->suspects.length
			       ? xformat(_("%s changed too."), checkout->suspects.data)
			       : NULL;

	timer_stop(&checkout->blaming);
	checkout->phase = PHASE_DONE;
	settle(checkout, RESULT_PASS, detail);
	free(detail);
	/* Not from within this frame, whose other points would be taken for the next row's. */
	timer_start(&checkout->advancing, checkout->site->loop, 0, advance, checkout);
}

/* A measurement or a setting proves itself by its value. A contact has to be seen to move. */
static bool needs_trip(const struct list_row *row, const struct point *point)
{
	return row->expect.type != EXPECT_RANGE && !(point->def->flags & POINT_NOT_LIVE) &&
	       !(row->expect.type == EXPECT_NUMBER && *point_unit(point));
}

static void sight(struct checkout *checkout)
{
	checkout->seen = true;
	checkout->sighting.device = checkout->row->device;
	xreplace(&checkout->sighting.point, checkout->row->point);
	row_settle(&checkout->sighting, RESULT_PASS, NULL);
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
	bool met = row->expect.type == EXPECT_CHANGE ? moved : expect_met_by(&row->expect, point);

	xreplace(&checkout->baseline, buffer_text(&text));
	buffer_free(&text);
	checkout->already = met && (checkout->phase == PHASE_READY || !moved);
	if (met && checkout->phase == PHASE_WAITING && (moved || !needs_trip(row, point)))
		pass_input(checkout);
	else if (met && moved && checkout->phase >= PHASE_ACTING && !checkout->seen)
		sight(checkout);
}

static void on_notice(void *context, const struct notice *notice)
{
	struct checkout *checkout = context;
	struct list_row *row = checkout->phase == PHASE_DONE ? NULL : checkout->row;
	const struct point *own =
		row && row->device == notice->device ? point_find(row->device, row->point) : NULL;
	bool blaming = row && !checkout->away && checkout->phase != PHASE_READY;
	bool waiting = checkout->phase == PHASE_WAITING;
	enum blame verdict = wiring_observe(&checkout->wiring, notice->point, blaming ? row : NULL);

	if (verdict == BLAME_SUSPECT && (waiting || !(notice->point->def->flags & POINT_OUTPUT)))
		suspect(checkout, notice->point);
	else if (verdict == BLAME_RETURNED && waiting)
		checkout->returned = notice->point;
	if (row && notice->point == own)
		observe_own(checkout, own);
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

	if (row)
		device_want(row->device);
	/* Its name may only now have been matched with the device's spelling. */
	if (point && !checkout->baseline && checkout->phase == PHASE_WAITING)
		observe_own(checkout, point);
	if (row && row->device->link->state != LINK_UP) {
		checkout->asked = false;
	} else if (row && !checkout->asked && (!point || point->quality != QUALITY_GOOD)) {
		checkout->asked = true;
		refresh(row);
	}
	timer_start(&checkout->wanting, checkout->site->loop, SECOND, keep_wanting, checkout);
}

static void enter(struct checkout *checkout, struct list_row *row)
{
	timer_stop(&checkout->blaming);
	timer_stop(&checkout->advancing);
	buffer_clear(&checkout->suspects);
	list_free(&checkout->blamed, NULL);
	xreplace(&checkout->baseline, NULL);
	checkout->seen = checkout->already = checkout->asked = false;
	checkout->returned = NULL;
	checkout->lasting = row && *row->action && !row_is_undoable(row);
	checkout->row = row;
	checkout->phase = !row ? PHASE_DONE : *row->action ? PHASE_READY : PHASE_WAITING;
	checkout->tell(CHECKOUT_ENTERED, row);
	if (row && row_point(row))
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

static void advance(void *context)
{
	struct checkout *checkout = context;

	enter(checkout, next_open(checkout, checkout->row));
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
	cJSON *entries = journal_read(checkout->site->journal, &filter, NULL);

	LIST_EACH (&checkout->list->rows, struct list_row, row)
		map_put(&rows, row->identity, row);
	cJSON_ArrayForEach (entry, entries) {
		const char *identity = json_string(entry, "identity");
		const char *method = json_string(entry, "method");
		struct list_row *row = identity ? map_get(&rows, identity) : NULL;

		if (row && method && !strcmp(method, METHOD)) {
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
	row_settle(row, RESULT_OPEN, NULL);
	row_record(checkout->list, row, METHOD);
}

void checkout_begin(struct checkout *checkout, bool again)
{
	checkout->busy = true;
	struct list_row *last = recall_results(checkout);

	put_backs_recall(&checkout->put_backs, checkout->site);
	point_list_record(checkout->list, checkout->site);
	for (size_t i = 0; again && i < checkout->list->rows.count; i++) {
		reopen(checkout, checkout->list->rows.items[i]);
		if (i % SYNC_EVERY == SYNC_EVERY - 1)
			journal_sync(checkout->site->journal, JOURNAL_WAIT);
	}
	checkout->busy = false;
	if (again)
		last = NULL;
	enter(checkout, last && last->result == RESULT_OPEN ? last : next_open(checkout, last));
}

void checkout_retest(struct checkout *checkout, struct list_row *row)
{
	reopen(checkout, row);
	enter(checkout, row);
}

bool checkout_act(struct checkout *checkout, const struct runner *runner, struct error *err)
{
	struct list requests = { 0 };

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

bool checkout_put_back(struct checkout *checkout, const struct runner *runner, struct error *err)
{
	checkout->busy = true;
	bool restored = put_backs_run(&checkout->put_backs, runner, err);

	checkout->busy = false;
	return restored;
}

/* The engineer's word counts, but the record says what the console did not see for itself. */
static char *verdict_detail(const struct checkout *checkout, enum result result)
{
	const struct point *returned = checkout->returned;

	if (checkout->seen)
		return NULL;
	if (result != RESULT_PASS && checkout->suspects.length)
		return crossed_text(checkout);
	if (result == RESULT_FAIL && returned)
		return xformat(_("%s %s went back meanwhile, which may be a crossed wire."),
			       device_label(returned->device), returned->name);
	if (result != RESULT_PASS)
		return NULL;
	if (checkout->already)
		return xstrdup(_("Accepted as it stood; no change was seen."));
	return xstrdup(_("Passed by the engineer; the expected value was not seen."));
}

static void describe_action(struct buffer *out, const struct checkout *checkout)
{
	if (outcome_status(checkout->outcome))
		buffer_printf(out, _("The action's outcome was: %s."),
			      _(outcome_name(checkout->outcome)));
	if (checkout->lasting && checkout->outcome != OUTCOME_REFUSED)
		buffer_join(out, " ", _("Not all that its action did was put back."));
}

static bool may_pass(struct checkout *checkout, struct error *err)
{
	const struct point *point = row_point(checkout->row);

	if (checkout->phase == PHASE_READY)
		return fail(err, ERR_USAGE, _("Run the row's action before you pass it."));
	if (!checkout->seen && (!point || point->quality != QUALITY_GOOD))
		return fail(err, ERR_USAGE, _("%s has no current value, so the row cannot pass."),
			    checkout->row->point);
	return true;
}

bool checkout_judge(struct checkout *checkout, enum result result, const struct runner *runner,
		    struct error *err)
{
	struct list_row *row = checkout->row;
	bool acted = checkout->phase == PHASE_JUDGING;

	if (checkout->phase == PHASE_DONE)
		return fail(err, ERR_USAGE, _("No row is under test. Select one, and retest it."));
	if (result == RESULT_PASS && !may_pass(checkout, err))
		return false;
	char *verdict = verdict_detail(checkout, result);
	struct buffer detail = { 0 };

	if (acted)
		describe_action(&detail, checkout);
	if (verdict)
		buffer_join(&detail, " ", verdict);
	timer_stop(&checkout->blaming);
	checkout->phase = PHASE_DONE;
	row_settle(row, result, detail.data);
	buffer_free(&detail);
	free(verdict);
	/* By now a pulse is over, so the record holds the value of the moment that counted. */
	if (checkout->seen) {
		cJSON_Delete(row->value);
		row->value = cJSON_Duplicate(checkout->sighting.value, true);
		row->time = checkout->sighting.time;
		xreplace(&row->quality, checkout->sighting.quality);
	}
	row_record(checkout->list, row, METHOD);
	checkout->tell(CHECKOUT_SETTLED, row);
	bool restored = !acted || checkout_put_back(checkout, runner, err);

	advance(checkout);
	return restored;
}

void checkout_note(struct checkout *checkout, struct list_row *row, const char *note)
{
	xreplace(&row->note, note);
	row_record(checkout->list, row, METHOD);
}
