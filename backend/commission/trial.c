#include "backend/commission/trial.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TICK 50
/* After this long without a tick the process was stopped, and saw nothing. */
#define LONGEST_BLINK (5 * SECOND)
/* A sequence that fails after this long keeps the curves of the steps that it skips. */
#define TELLING_CURVE (10 * SECOND)

enum {
	CURVE_MOST = 240
};

/* What has been seen of one step's point. Times are the loop's, and 0 for never. */
struct watch {
	struct list_row *row;
	int64_t since;	 /* it has been as expected since then */
	int64_t stamp;	 /* the device's time for the sample that it had at the last action */
	int64_t heard;	 /* of the frame that last stood for a sample */
	int64_t sampled; /* the last sample that was taken since that action */
	char *baseline;
	bool linked;
	unsigned generation;
	cJSON *curve;
	int64_t curve_gap, curve_next;
};

struct trial {
	struct site *site;
	struct watch *watches;
	size_t count, at;
	enum how how;
	int64_t patience, started, ticked;
	int64_t from; /* the last action */
	int64_t turn; /* since when the present step may be judged */
	bool given;   /* the present step's action */
	bool looked;  /* a sample has come in the present step's turn */
	const struct request *acting;
	bool written;
	int64_t holding, holding_stamp, took;
	struct refresher refresher;
	struct timer timer;
};

static int64_t now_of(const struct trial *trial)
{
	return loop_now(trial->site->loop);
}

struct list_row *trial_step(const struct trial *trial)
{
	return trial->at < trial->count ? trial->watches[trial->at].row : NULL;
}

bool trial_wants_action(const struct trial *trial)
{
	return trial_step(trial) && *trial_step(trial)->action && !trial->given;
}

static struct stamp in_seconds(int64_t ms)
{
	struct stamp stamp;

	snprintf(stamp.text, sizeof stamp.text, "%.10g", (double)(ms - ms % 100) / SECOND);
	return stamp;
}

static void measure_time(struct list_row *row, const char *key, int64_t ms)
{
	row_measure(row, key, cJSON_CreateNumber((double)ms / SECOND));
}

static void keep_curve(const struct watch *watch)
{
	if (cJSON_GetArraySize(watch->curve) > 1)
		row_measure(watch->row, "curve", cJSON_Duplicate(watch->curve, true));
}

static void settle(struct trial *trial, const struct watch *watch, enum result result)
{
	row_settle(watch->row, result, trial->how);
	keep_curve(watch);
	row_note_reference(watch->row);
}

void trial_end(struct trial *trial, struct list_row *step, enum result result)
{
	char number[16];

	snprintf(number, sizeof number, "%d", step->step);
	if (step->result != result)
		settle(trial, &trial->watches[step->step - 1], result);
	for (size_t i = (size_t)step->step; i < trial->count; i++) {
		struct list_row *row = trial->watches[i].row;

		row_settle(row, RESULT_SKIP, trial->how);
		row_remark(row, REMARK_AFTER_FAILURE, number, NULL);
		if (now_of(trial) - trial->started >= TELLING_CURVE)
			keep_curve(&trial->watches[i]);
	}
	trial->at = trial->count;
}

static void next_step(struct trial *trial)
{
	trial->at++;
	trial->turn = now_of(trial);
	trial->given = trial->looked = false;
	trial->holding = 0;
}

/* Whatever was seen before this moment proves nothing about what follows it. */
static void count_from(struct trial *trial, int64_t time)
{
	trial->from = trial->turn = time;
	trial->looked = false;
	for (struct watch *watch = trial->watches; watch < trial->watches + trial->count; watch++) {
		const struct point *point = row_point(watch->row);

		watch->since = watch->sampled = 0;
		watch->heard = time;
		watch->stamp = point ? point->device_time : 0;
		free(watch->baseline);
		watch->baseline =
			point && point->quality == QUALITY_GOOD ? value_plain(&point->value) : NULL;
	}
}

static void notice_write(struct trial *trial)
{
	if (!trial->acting || trial->written || !trial->acting->written)
		return;
	trial->written = true;
	count_from(trial, trial->acting->written);
}

/* A long curve keeps every second sample, and then takes them half as often. */
static void plot(const struct trial *trial, struct watch *watch, const struct point *point)
{
	int64_t time = now_of(trial) - trial->started;
	const double pair[] = { (double)time / SECOND, point->value.number };

	if (point->value.type != VALUE_NUMBER || time < watch->curve_next)
		return;
	if (cJSON_GetArraySize(watch->curve) == CURVE_MOST) {
		for (int i = CURVE_MOST - 1; i > 0; i -= 2)
			cJSON_DeleteItemFromArray(watch->curve, i);
		watch->curve_gap = 2 * time / CURVE_MOST;
	}
	cJSON_AddItemToArray(watch->curve, cJSON_CreateDoubleArray(pair, 2));
	watch->curve_next = time + watch->curve_gap;
}

static bool meets(struct watch *watch, const struct point *point)
{
	if (watch->row->expect.type != EXPECT_CHANGE)
		return row_met_by(watch->row, point);
	char *text = value_plain(&point->value);
	bool moved = watch->baseline && strcmp(watch->baseline, text);

	if (!watch->baseline)
		xreplace(&watch->baseline, text);
	free(text);
	return moved;
}

/* A device that stamps its samples may give the same old one however often it is asked. */
static void sample(struct trial *trial, struct watch *watch, const struct point *point)
{
	bool fresh = !point->device_time || point->device_time != watch->stamp ||
		     point->def->flags & POINT_ON_CHANGE || point->changed;

	if (point->quality != QUALITY_GOOD || !meets(watch, point))
		watch->since = 0;
	else if (fresh && !watch->since)
		watch->since = now_of(trial);
	if (point->quality != QUALITY_GOOD || !fresh)
		return;
	watch->sampled = now_of(trial);
	trial->looked |= watch == &trial->watches[trial->at];
	plot(trial, watch, point);
}

static void pass(struct trial *trial, const struct watch *watch)
{
	const struct expect *expect = &watch->row->expect;
	int64_t held = now_of(trial) - trial->holding;

	settle(trial, watch, RESULT_PASS);
	if (expect->within || expect->hold)
		measure_time(watch->row, "seconds", expect->within ? trial->took : held);
	if (expect->hold)
		measure_time(watch->row, "held", held);
	next_step(trial);
}

/* It has held once a sample from the end of its time says so. */
static void judge_hold(struct trial *trial, const struct watch *watch)
{
	struct list_row *row = watch->row;
	const struct point *point = row_point(row);
	int64_t hold = row->expect.hold;
	int64_t held = now_of(trial) - trial->holding;
	bool stamped = point && point->device_time && !(point->def->flags & POINT_ON_CHANGE);

	if (watch->since && watch->sampled >= trial->holding + hold &&
	    (!stamped || point->device_time >= trial->holding_stamp + hold)) {
		pass(trial, watch);
		return;
	}
	if (watch->since && held <= hold + refresher_patience(row->device, trial->patience))
		return;
	trial_end(trial, row, RESULT_FAIL);
	if (watch->since)
		row_remark(row, REMARK_NO_NEWS, NULL, NULL);
	else
		row_remark(row, REMARK_BROKE, in_seconds(MIN(held, hold)).text,
			   in_seconds(hold).text);
	measure_time(row, "seconds", row->expect.within ? trial->took : held);
	measure_time(row, "held", held);
}

static void fail_unmet(struct trial *trial, const struct watch *watch, int64_t waited)
{
	struct list_row *row = watch->row;
	const struct point *point = row_point(row);
	struct error err;

	trial_end(trial, row, RESULT_FAIL);
	if (row->expect.within)
		row_remark(row, REMARK_LATE, in_seconds(row->expect.within).text, NULL);
	if (!point && row->device->heard)
		row_remark(row, REMARK_NO_POINT, row->point, NULL);
	else if (!watch->sampled)
		row_remark(row, REMARK_NO_NEWS, NULL, NULL);
	else if (point && !expect_unit_fits(&row->expect, point_unit(point), &err))
		row_remark(row, REMARK_TEXT, err.text, NULL);
	if (row->expect.within || row->expect.hold)
		measure_time(row, "seconds", row->expect.within ? waited : 0);
}

/* A reference that has not been read yet says nothing against the point. */
static bool is_conclusive(const struct trial *trial, struct list_row *row)
{
	const struct point *reference = row->reference ? row_point(row->reference) : NULL;

	return trial->looked && row->expect.type != EXPECT_CHANGE &&
	       (!row->reference || (reference && reference->quality == QUALITY_GOOD));
}

static void judge_wait(struct trial *trial, const struct watch *watch)
{
	struct list_row *row = watch->row;
	const struct point *point = row_point(row);
	int64_t now = now_of(trial);
	int64_t within = row->expect.within;
	int64_t base = trial->from ? trial->from : trial->turn;

	if (watch->since && (within ? watch->since <= base + within : trial->looked)) {
		trial->took = MAX(watch->since - base, 0);
		trial->holding = now;
		trial->holding_stamp = point ? point->device_time : 0;
		if (!row->expect.hold)
			pass(trial, watch);
	} else if (within ? now > base + within
			  : !trial->acting &&
				    (is_conclusive(trial, row) ||
				     now - trial->turn >
					     refresher_patience(row->device, trial->patience))) {
		fail_unmet(trial, watch, now - base);
	}
}

static void advance(struct trial *trial)
{
	for (size_t before = trial->count; before != trial->at && trial_step(trial);) {
		before = trial->at;
		if (trial_wants_action(trial) || trial_step(trial)->expect.type == EXPECT_MANUAL ||
		    (trial->acting && !trial->written))
			return;
		(trial->holding ? judge_hold : judge_wait)(trial, &trial->watches[trial->at]);
	}
}

static void take_value(struct trial *trial, const struct notice *notice)
{
	notice_write(trial);
	for (size_t i = trial->at; i < trial->count; i++) {
		struct watch *watch = &trial->watches[i];

		if (watch->row->device != notice->device ||
		    strcmp(watch->row->point, notice->point->name))
			continue;
		if (notice->type == NOTICE_POINT || notice->point->quality != QUALITY_GOOD)
			sample(trial, watch, notice->point);
	}
	advance(trial);
}

static bool has_dropped(struct watch *watch)
{
	const struct link *link = watch->row->device->link;

	if (watch->linked)
		return link->state != LINK_UP || link->generation != watch->generation;
	watch->linked = link->state == LINK_UP;
	watch->generation = link->generation;
	return false;
}

/* Before any value that comes after the break can pass for one without a break. */
static void look_for_breaks(struct trial *trial)
{
	int64_t blink = now_of(trial) - trial->ticked;
	struct list_row *row = trial_step(trial);
	char age[24];

	trial->ticked = now_of(trial);
	if (row && blink > LONGEST_BLINK) {
		snprintf(age, sizeof age, "%" PRId64, blink);
		trial_end(trial, row, RESULT_FAIL);
		row_remark(row, REMARK_ABSENT, age, NULL);
	}
	for (size_t i = 0; trial_step(trial) && i < trial->count; i++) {
		if (!has_dropped(&trial->watches[i]))
			continue;
		trial_end(trial, row, RESULT_FAIL);
		row_remark(row, REMARK_DROPPED, device_label(trial->watches[i].row->device), NULL);
	}
}

static void on_notice(void *context, const struct notice *notice)
{
	look_for_breaks(context);
	if (notice->point)
		take_value(context, notice);
}

static void tick(void *context)
{
	struct trial *trial = context;

	look_for_breaks(trial);
	notice_write(trial);
	for (size_t i = trial->at; i < trial->count; i++) {
		struct watch *watch = &trial->watches[i];
		const struct point *point = row_point(watch->row);

		/* One that is sent only when it changes is as fresh as its device. */
		if (point && point->def->flags & POINT_ON_CHANGE &&
		    point->device->heard > MAX(watch->heard, trial->turn)) {
			watch->heard = point->device->heard;
			sample(trial, watch, point);
		}
	}
	advance(trial);
	if (trial_step(trial))
		timer_start(&trial->timer, trial->site->loop, TICK, tick, trial);
	else
		refresher_stop(&trial->refresher);
}

struct trial *trial_start(const struct list *steps, enum how how, int64_t patience)
{
	struct site *site = ((struct list_row *)steps->items[0])->device->site;
	struct trial *trial = xcalloc(1, sizeof *trial);
	int64_t now = loop_now(site->loop);

	*trial = (struct trial){ .site = site,
				 .watches = xcalloc(steps->count, sizeof *trial->watches),
				 .count = steps->count,
				 .how = how,
				 .patience = patience,
				 .started = now,
				 .ticked = now,
				 .turn = now };
	LIST_EACH (steps, struct list_row, row) {
		trial->watches[row_at] = (struct watch){
			.row = row, .heard = now, .curve = cJSON_CreateArray(), .curve_gap = 150
		};
		row_settle(row, RESULT_OPEN, how);
		refresher_add(&trial->refresher, row);
	}
	site_listen(site, NOTICE_POINT | NOTICE_QUALITY | NOTICE_LINK, on_notice, trial);
	tick(trial);
	return trial;
}

void trial_free(struct trial *trial)
{
	site_unlisten(trial->site, on_notice, trial);
	timer_stop(&trial->timer);
	refresher_stop(&trial->refresher);
	for (size_t i = 0; i < trial->count; i++) {
		free(trial->watches[i].baseline);
		cJSON_Delete(trial->watches[i].curve);
	}
	free(trial->watches);
	free(trial);
}

void trial_acting(struct trial *trial, const struct request *request)
{
	trial->acting = request;
	trial->given = true;
	trial->written = false;
}

void trial_acted(struct trial *trial)
{
	notice_write(trial);
	if (!trial->written)
		count_from(trial, now_of(trial));
	trial->acting = NULL;
	trial->turn = now_of(trial);
	trial->looked = false;
}

void trial_pass(struct trial *trial)
{
	row_settle(trial_step(trial), RESULT_PASS, HOW_MANUAL);
	next_step(trial);
	count_from(trial, now_of(trial));
}

void trial_progress(const struct trial *trial, int64_t *gone, int64_t *limit)
{
	const struct expect *expect = &trial_step(trial)->expect;
	int64_t base = trial->from && expect->within ? trial->from : trial->turn;

	*gone = now_of(trial) - (trial->holding ? trial->holding : base);
	*limit = trial->holding ? expect->hold : trial_wants_action(trial) ? 0 : expect->within;
}
