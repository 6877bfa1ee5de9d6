#include "backend/store/blackbox.h"

#include <stdlib.h>

#include "backend/loop/task.h"
#include "backend/monitor/timeline.h"
#include "backend/site/select.h"
#include "backend/store/capture.h"
#include "backend/store/capture_text.h"
#include "backend/store/scribe.h"
#include "backend/store/summary.h"

#define TICK 900 /* ms between flushes, so that a kill loses less than a second */
#define LONGEST_SEGMENT HOUR
#define CLOCK_STEP (2 * SECOND) /* a smaller one passes for drift */
#define ABSENCE (5 * SECOND)	/* a tick that is this late ends a time when nobody listened */
#define HUNG_AFTER (10 * SECOND)
#define RETRY_AFTER (10 * SECOND)
#define LAST_WAIT (3 * SECOND)

enum {
	PARCEL_SIZE = 128 << 10,
	SEGMENT_SIZE = 4 << 20, /* bytes of frames: any moment is at most this much replay away */
	FRAMES_TO_STATE = 8,	/* but a large site's state must not outweigh its frames */
	SEGMENTS_A_CAP = 8,
	MOST_BACKLOG = 32 << 20,
};

static const char alarm_name[] = "blackbox-stopped";

struct blackbox {
	struct site *site;
	struct scribe *scribe;
	struct capture_writer writer;
	struct parcel parcel;
	struct summary summary;
	struct timer ticking;
	int64_t cap;
	uint64_t rules; /* a digest of those that the segment began with */
	bool recording, unflushed;
	size_t opening, size;	  /* bytes of the segment's state, and of all that followed */
	int64_t offset;		  /* of the wall clock from the loop's */
	int64_t alive, last_line; /* loop times: of the last tick or frame, and of the last line */
	int64_t retry;		  /* loop time before which no segment begins */
};

static void hand_over(struct blackbox *box, bool flush)
{
	parcel_add_lines(&box->parcel, &box->writer.out);
	box->parcel.flushes = flush;
	box->parcel.wall = box->alive + box->offset;
	box->size += box->parcel.records.length + box->parcel.index.length;
	box->unflushed = !flush;
	scribe_put(box->scribe, &box->parcel);
	if (loop_is_virtual(box->site->loop))
		scribe_wait(box->scribe, MOST_BACKLOG / 16, HUNG_AFTER);
}

/* A rule that is changed is replaced, so its address tells. */
static uint64_t digest_rules(const struct site *site)
{
	return site->rules.count ? hash_bytes(site->rules.items, site->rules.count * sizeof(void *))
				 : 0;
}

static void begin_segment(struct blackbox *box, bool goes_on)
{
	struct loop *loop = box->site->loop;
	int64_t now = goes_on ? box->alive : loop_now(loop);
	int64_t wall = goes_on ? now + box->offset : loop_wall(loop);

	box->parcel.take++;
	box->parcel.opens = true;
	box->parcel.start = wall;
	box->alive = box->last_line = now;
	box->offset = wall - now;
	box->recording = true;
	box->rules = digest_rules(box->site);
	if (!goes_on) {
		box->writer.part = 0;
		summary_turn(&box->summary, box->site, wall, NULL);
	}
	capture_begin(&box->writer, now, wall);
	capture_add_site(&box->writer, box->site);
	box->opening = box->writer.out.length;
	box->parcel.state = box->writer.out;
	box->writer.out = (struct buffer){ 0 };
	hand_over(box, true);
	box->size = 0;
}

/* It ends when the loop was last seen alive, by the clock as it stood then. */
static void end_segment(struct blackbox *box)
{
	int64_t wall = box->alive + box->offset;

	line_open(&box->writer.out, "mark", box->alive - box->writer.origin, wall);
	line_close(&box->writer.out);
	summary_turn(&box->summary, box->site, wall, &box->parcel.index);
	box->parcel.closes = true;
	hand_over(box, true);
	box->recording = false;
}

static void add_event(struct blackbox *box, const struct timeline_event *event)
{
	cJSON *stored = timeline_event_store(event);

	buffer_add_text(&box->parcel.index, "{\"type\":\"event\",\"event\":");
	line_json(&box->parcel.index, stored);
	line_close(&box->parcel.index);
	cJSON_Delete(stored);
}

static void tell_of_step(struct blackbox *box, int64_t step)
{
	char *text = xformat(step > 0 ? _("This computer's clock was set forward by %s")
				      : _("This computer's clock was set back by %s"),
			     clock_age(llabs(step)).text);

	add_event(box, &(struct timeline_event){ .kind = TIMELINE_FINDING,
						 .time = box->alive + box->offset,
						 .name = "clock-step",
						 .text = text });
	free(text);
}

/* Within a segment the wall clock never steps, and the loop was never away. */
static void note_time(struct blackbox *box, int64_t now, int64_t wall)
{
	int64_t step = wall - now - box->offset;
	bool stepped = llabs(step) > CLOCK_STEP;

	if (stepped || now - box->alive > ABSENCE) {
		end_segment(box);
		begin_segment(box, false);
	}
	if (stepped)
		tell_of_step(box, step);
	box->alive = MAX(box->alive, now);
	box->offset = wall - now;
}

/* On a broker, whatever else is published there is not ours to keep. */
static bool is_kept(const struct frame *frame)
{
	return frame->outgoing ||
	       (frame->device ? device_is_kept(frame->device) : frame->driver != NULL);
}

/* What a user did is kept, whichever device it concerns. */
static bool is_of_other_topic(const struct notice *notice)
{
	return notice->type == NOTICE_TIMELINE && notice->device && !notice->event->user &&
	       !device_is_kept(notice->device);
}

static void add_frame(struct blackbox *box, const struct frame *frame)
{
	if (!is_kept(frame))
		return;
	note_time(box, frame->time, frame->wall);
	size_t link = capture_introduce(&box->writer, frame);

	parcel_add_lines(&box->parcel, &box->writer.out);
	parcel_add_frame(&box->parcel, frame, frame->time - box->writer.origin, link);
	box->last_line = frame->time;
}

static void stop_recording(struct blackbox *box, const char *cause)
{
	box->recording = false;
	buffer_free(&box->writer.out);
	buffer_free(&box->parcel.records);
	buffer_free(&box->parcel.index);
	if (!*cause)
		return;
	box->retry = loop_now(box->site->loop) + RETRY_AFTER;
	alarm_raise(box->site, NULL, alarm_name, _("The black box is not recording. %s"), cause);
}

static void check_disk(struct blackbox *box, const struct scribe_status *status)
{
	if (status->failed == box->parcel.take) {
		stop_recording(box, status->err.text);
	} else if (status->stalled > HUNG_AFTER ||
		   status->backlog > MOST_BACKLOG + 2 * box->opening) {
		end_segment(box);
		stop_recording(box, _("The disk hangs, or is too slow for this traffic"));
	} else if (status->written == box->parcel.take) {
		alarm_clear(box->site, NULL, alarm_name);
	}
}

static void on_notice(void *context, const struct notice *notice)
{
	struct blackbox *box = context;

	if (!box->recording)
		return;
	if (notice->type == NOTICE_FRAME)
		add_frame(box, notice->frame);
	else if (is_of_other_topic(notice))
		return;
	else if (notice->type == NOTICE_TIMELINE)
		add_event(box, notice->event);
	else
		capture_add_notice(&box->writer, notice);
	if (box->parcel.records.length + box->parcel.index.length >= PARCEL_SIZE)
		hand_over(box, false);
}

static void on_point(void *context, const struct notice *notice)
{
	if (device_is_kept(notice->device))
		summary_add(&((struct blackbox *)context)->summary, notice->point);
}

/* How full the segment is: it should end at 1, and must at 2. */
static double fullness(const struct blackbox *box, const struct scribe_status *status)
{
	double by_size =
		(double)box->size /
		(double)MIN(MAX(SEGMENT_SIZE, FRAMES_TO_STATE * box->opening), SEGMENT_MOST / 4);
	double by_age = (double)(box->alive - box->writer.origin) / LONGEST_SEGMENT;
	double by_cap = status->written == box->parcel.take && box->size >= box->opening
				? (double)status->bytes * SEGMENTS_A_CAP / (double)box->cap
				: 0;

	return MAX(by_size, MAX(by_age, by_cap));
}

static bool has_news(const struct blackbox *box)
{
	return box->unflushed || box->writer.out.length || box->parcel.records.length ||
	       box->parcel.index.length;
}

static void keep_up(struct blackbox *box, const struct scribe_status *status)
{
	struct loop *loop = box->site->loop;

	note_time(box, loop_now(loop), loop_wall(loop));
	double full = fullness(box, status);
	bool new_rules = box->rules != digest_rules(box->site);

	if (new_rules || full >= 2 || (full >= 1 && capture_may_part(box->site, NULL))) {
		end_segment(box);
		begin_segment(box, !new_rules);
		return;
	}
	if (summary_is_ripe(&box->summary))
		summary_turn(&box->summary, box->site, box->alive + box->offset,
			     &box->parcel.index);
	/* The last line tells how far a killed segment reaches, so none of its events may be later.
	 */
	if (box->alive - box->last_line >= SEGMENT_MARK_EVERY || box->parcel.index.length) {
		capture_add_mark(&box->writer);
		box->last_line = box->alive;
	}
	if (has_news(box))
		hand_over(box, true);
}

static void tick(void *context)
{
	struct blackbox *box = context;
	struct scribe_status status = scribe_status(box->scribe);
	struct loop *loop = box->site->loop;

	timer_start(&box->ticking, loop, TICK, tick, box);
	if (box->recording)
		check_disk(box, &status);
	if (box->recording)
		keep_up(box, &status);
	else if (status.standing_by)
		alarm_clear(box->site, NULL, alarm_name);
	else if (!status.backlog && loop_now(loop) >= box->retry)
		begin_segment(box, false);
}

struct blackbox *blackbox_start(struct site *site, const char *folder, int64_t cap)
{
	struct scribe *scribe = scribe_start(folder, cap);

	if (!scribe)
		return NULL;
	struct blackbox *box = xcalloc(1, sizeof *box);

	*box = (struct blackbox){ .site = site,
				  .scribe = scribe,
				  .writer = { .site = site, .only_kept = true },
				  .cap = cap };
	begin_segment(box, false);
	site_listen(site, CAPTURE_NOTICES | NOTICE_TIMELINE, on_notice, box);
	site_listen(site, NOTICE_POINT, on_point, box);
	timer_start(&box->ticking, site->loop, TICK, tick, box);
	return box;
}

void blackbox_stop(struct blackbox *box)
{
	if (!box)
		return;
	site_unlisten(box->site, on_notice, box);
	site_unlisten(box->site, on_point, box);
	timer_stop(&box->ticking);
	if (box->recording) {
		note_time(box, loop_now(box->site->loop), loop_wall(box->site->loop));
		end_segment(box);
	}
	scribe_stop(box->scribe, LAST_WAIT);
	summary_free(&box->summary, box->site);
	capture_writer_free(&box->writer);
	free(box);
}

bool blackbox_recording(const struct blackbox *box)
{
	return box && box->recording && scribe_status(box->scribe).failed != box->parcel.take;
}

void blackbox_settle(struct blackbox *box)
{
	if (!box || !box->recording)
		return;
	if (has_news(box))
		hand_over(box, true);
	for (int waited = 0;
	     waited < SECOND && scribe_status(box->scribe).backlog && !task_cancelled();
	     waited += 5)
		task_wait(5);
}
