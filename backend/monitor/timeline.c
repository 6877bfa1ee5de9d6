#include "backend/monitor/timeline.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/event.h"
#include "backend/monitor/timeline_fold.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

#define HOLD (10 * SECOND)	   /* how long chatter is counted before it is handed out */
#define CAUSE_WITHIN MINUTE	   /* a write this long before a change came before it */
#define COPY_WITHIN (2 * SECOND)   /* the same bytes this soon after our write are its echo */
#define WRITE_KEPT DAY		   /* so did one since the point's previous report */
#define FINDING_REST (10 * MINUTE) /* a finding is news again after this long without it */

enum {
	MOST_MEMOS = 100000
};

/* What is remembered of one subject, until its timer forgets it. */
struct memo {
	struct timeline *timeline;
	struct memo *next, **back;
	struct timer timer;
	int64_t time;		     /* loop time of a device's last write */
	const char *state;	     /* whose write that was; or the state of a link */
	const struct point *point;   /* what that write set, if it is known */
	unsigned count;		     /* events in this minute */
	struct timeline_event *held; /* the last of those past TIMELINE_BURST */
	struct device *device;	     /* of that one */
	char key[];
};

struct timeline {
	struct site *site;
	struct timeline_event *ring[TIMELINE_RECENT]; /* by serial */
	uint64_t serial, dropped;
	int64_t reach;
	struct map memos;
	struct memo *first_memo;
	struct list holding; /* memos with an event held, by its time */
	struct timer release;
};

static void hand_out(struct timeline *timeline, struct device *device, struct timeline_event *event)
{
	struct timeline_event **slot = &timeline->ring[timeline->serial++ % TIMELINE_RECENT];

	if (*slot) {
		timeline->reach = (*slot)->time;
		timeline->dropped++;
		free(*slot);
	}
	*slot = event;
	site_notify(timeline->site,
		    &(struct notice){ .type = NOTICE_TIMELINE, .device = device, .event = event });
}

static void release_held(void *context)
{
	struct timeline *timeline = context;

	timer_stop(&timeline->release);
	/* A listener may cause the next event, which then comes here too. */
	while (timeline->holding.count) {
		struct memo *memo = timeline->holding.items[0];
		struct timeline_event *event = memo->held;

		list_remove(&timeline->holding, memo);
		memo->held = NULL;
		hand_out(timeline, memo->device, event);
	}
}

static void memo_free(struct memo *memo)
{
	map_remove(&memo->timeline->memos, memo->key);
	timer_stop(&memo->timer);
	*memo->back = memo->next;
	if (memo->next)
		memo->next->back = memo->back;
	free(memo->held);
	free(memo);
}

static void memo_keep(struct memo *memo, int64_t ms);

/* A subject that still chatters gets no new allowance. */
static void memo_expire(void *context)
{
	struct memo *memo = context;

	if (memo->count <= TIMELINE_BURST && !memo->held) {
		memo_free(memo);
		return;
	}
	memo->count = TIMELINE_BURST;
	memo_keep(memo, MINUTE);
}

static void memo_keep(struct memo *memo, int64_t ms)
{
	timer_start(&memo->timer, memo->timeline->site->loop, ms, memo_expire, memo);
}

/* Finds or makes it, and takes the key. */
static struct memo *memo_open(struct timeline *timeline, char *key)
{
	struct memo *memo = map_get(&timeline->memos, key);

	if (!memo) {
		memo = xcalloc(1, sizeof *memo + strlen(key) + 1);
		memcpy(memo->key, key, strlen(key));
		memo->timeline = timeline;
		memo->next = timeline->first_memo;
		memo->back = &timeline->first_memo;
		if (memo->next)
			memo->next->back = &memo->next;
		timeline->first_memo = memo;
		map_put(&timeline->memos, memo->key, memo);
	}
	free(key);
	return memo;
}

static char *device_key(const struct device *device, const char *about)
{
	return xformat("%p %s", (const void *)device, about);
}

static void hold(struct timeline *timeline, struct memo *memo, struct timeline_event *event)
{
	event->count = memo->held ? memo->held->count + 1 : 1;
	event->since = memo->held ? memo->held->since : event->time;
	free(memo->held);
	memo->held = timeline_event_copy(event);
	list_remove(&timeline->holding, memo);
	list_add(&timeline->holding, memo);
	if (!timer_running(&timeline->release))
		timer_start(&timeline->release, timeline->site->loop, HOLD, release_held, timeline);
}

/* Whether the event was held back, as one of too many. */
static bool is_chatter(struct timeline *timeline, struct device *device,
		       struct timeline_event *event)
{
	if (event->user || timeline->memos.count >= MOST_MEMOS)
		return false;
	struct memo *memo = memo_open(timeline, timeline_subject(event));

	memo->device = device;
	if (!memo->count++)
		memo_keep(memo, MINUTE);
	if (memo->count > TIMELINE_BURST)
		hold(timeline, memo, event);
	return memo->count > TIMELINE_BURST;
}

static void add(struct timeline *timeline, struct device *device, struct timeline_event event)
{
	const struct frame *frame = timeline->site->frame;
	char cut[LIMIT_MESSAGE];

	event.time = frame ? frame->wall : loop_wall(timeline->site->loop);
	if (event.text && event.kind != TIMELINE_NOTE)
		event.text = *event.text ? text_copy(cut, sizeof cut, event.text) : NULL;
	if (device) {
		event.device = device_label(device);
		event.device_id = device->id;
		event.link = device->link->url;
	}
	if (is_chatter(timeline, device, &event))
		return;
	release_held(timeline);
	hand_out(timeline, device, timeline_event_copy(&event));
}

static bool is_bit(const struct value *value)
{
	return value->type == VALUE_NUMBER && (value->number == 0 || value->number == 1) &&
	       (!value->has_raw || value->raw == value->number);
}

/* Text that starts as a number does is a reading, a counter or a time. */
static bool is_state(const struct value *value)
{
	if (value->type != VALUE_TEXT)
		return value->type == VALUE_BOOL;
	return value->has_raw || !isdigit((unsigned char)value->text[strspn(value->text, "+-. ")]);
}

bool timeline_is_change(const struct point *point, const struct value *before)
{
	const struct point_def *def = point->def;

	if (def->flags & (POINT_SETTING | POINT_VERSION | POINT_OUTPUT) || def->spec.words)
		return true;
	if (is_state(&point->value) || is_state(before))
		return true;
	return is_bit(&point->value) && is_bit(before) && def->divisor <= 1 && !*point_unit(point);
}

static const struct memo *last_write(struct timeline *timeline, const struct device *device)
{
	char *key = device_key(device, "");
	const struct memo *memo = map_get(&timeline->memos, key);

	free(key);
	return memo;
}

/* Setting out.3 may start a pump, but it says nothing of out.8. */
static bool is_for_another(const struct memo *write, const struct point *point)
{
	return write->point && write->point != point && write->point->def == point->def &&
	       point->def->name && strchr(point->def->name, '#') &&
	       !device_writing(point->device, point->name);
}

static const char *cause_of(struct timeline *timeline, const struct notice *notice,
			    const struct device *via)
{
	const struct link *link = notice->device->link;
	const struct memo *write = last_write(timeline, notice->device);
	const struct memo *other = via ? last_write(timeline, via) : NULL;
	int64_t now = loop_now(timeline->site->loop);
	int64_t previous = now - notice->before->age;
	bool on_change = notice->point->def->flags & POINT_ON_CHANGE;

	if (other && (!write || other->time > write->time))
		write = other;
	if (write && write->time > MIN(now - CAUSE_WITHIN, on_change ? now : previous) &&
	    !is_for_another(write, notice->point))
		return write->state;
	/* The old value is from before this connection, so a write may have passed unheard. */
	if (previous < link->since && notice->before->quality != QUALITY_GOOD)
		return CAUSE_MISSED;
	return link_is_broker(link) && link_hears_commands(link, driver_of(notice->device->kind))
		       ? CAUSE_NONE
		       : CAUSE_UNSEEN;
}

static const char *word_of(const struct point *point, const struct value *value)
{
	const struct word *words = point->def->spec.words;
	const struct word *word =
		words && value->type == VALUE_TEXT ? word_by_text(words, value->text) : NULL;

	return word ? word->label : NULL;
}

/* The label that the device or the user gave. A table's own only repeats the name. */
static const char *own_label(const struct point *point)
{
	const char *label = point_label(point);
	bool from_table = point->def->label && label == _(point->def->label);

	return from_table || !strcmp(label, point->name) ? NULL : label;
}

static void on_point(void *context, const struct notice *notice)
{
	const struct point *point = notice->point;

	if (!notice->before || !timeline_is_change(point, &notice->before->value) ||
	    point->quality == QUALITY_RETAINED)
		return;
	const struct frame *frame = point->device->site->frame;
	const struct device *via = frame && frame->device != point->device ? frame->device : NULL;

	add(context, point->device,
	    (struct timeline_event){ .kind = TIMELINE_CHANGE,
				     .via = via ? via->id : NULL,
				     .name = point->name,
				     .state = cause_of(context, notice, via),
				     .before = notice->before->value,
				     .value = point->value,
				     .before_word = word_of(point, &notice->before->value),
				     .value_word = word_of(point, &point->value),
				     .label = own_label(point),
				     .unit = *point_unit(point) ? point_unit(point) : NULL });
}

/* The link drops the echoes that it expects, but a bridge may send more. */
static bool is_our_echo(struct timeline *timeline, const struct frame *frame)
{
	if (!frame->topic)
		return false;
	char *key = xformat("%" PRIx64, message_hash(frame->topic, frame->data, frame->length));

	if (frame->outgoing) {
		memo_keep(memo_open(timeline, key), COPY_WITHIN);
		return false;
	}
	bool ours = map_get(&timeline->memos, key);

	free(key);
	return ours;
}

static void on_frame(void *context, const struct notice *notice)
{
	struct timeline *timeline = context;
	const struct frame *frame = notice->frame;

	if (!frame_is_write(frame) || is_our_echo(timeline, frame))
		return;
	struct memo *memo = memo_open(timeline, device_key(frame->device, ""));
	const struct request *request =
		frame->outgoing ? device_writing(frame->device, NULL) : NULL;
	struct meaning meaning = { 0 };

	memo->time = frame->time;
	memo->point = request && request->point ? point_find(frame->device, request->point) : NULL;
	memo->state = frame->outgoing ? CAUSE_COMMAND : CAUSE_FOREIGN;
	memo_keep(memo, WRITE_KEPT);
	/* A replay has no requests, so its frames stand for our commands. */
	if (frame->outgoing && !timeline->site->replaying)
		return;
	frame_describe(frame, &meaning);
	add(timeline, frame->device,
	    frame->outgoing
		    ? (struct timeline_event){ .kind = TIMELINE_COMMAND, .name = meaning.text.data }
		    : (struct timeline_event){ .kind = TIMELINE_FOREIGN,
					       .name = frame->topic,
					       .text = meaning.text.data });
	buffer_free(&meaning.text);
}

static void on_request(void *context, const struct notice *notice)
{
	const struct request *request = notice->request;

	if (notice->type == NOTICE_OUTCOME && !request->passed)
		return;
	add(context, request->device,
	    (struct timeline_event){ .kind = TIMELINE_COMMAND,
				     .name = request->command,
				     .user = request->client ? request->client->user : "fieldcon",
				     .state = outcome_name(request->outcome),
				     .text = request->detail });
}

/* An outage is one event, however many attempts fail in it. */
static void on_link(void *context, const struct notice *notice)
{
	const struct link *link = notice->link;
	const char *state = link_state_name(link->state);
	struct memo *memo = memo_open(context, device_key(link->device, "\n"));

	if (link->state == LINK_CONNECTING || link->state == LINK_LOGIN || link->site->closing ||
	    state == (memo->state ? memo->state : link_state_name(LINK_IDLE)))
		return;
	memo->state = state;
	add(context, link->device,
	    (struct timeline_event){ .kind = TIMELINE_LINK, .state = state, .text = link->reason });
}

static void on_alarm(void *context, const struct notice *notice)
{
	/* The link's own events tell of that one. */
	if (strcmp(notice->alarm->name, "link-lost"))
		add(context, notice->device,
		    (struct timeline_event){ .kind = TIMELINE_ALARM,
					     .name = notice->alarm->name,
					     .state = notice->what,
					     .text = notice->text });
}

static void on_finding(void *context, const struct notice *notice)
{
	const char *name = notice->finding->def->name;
	struct memo *memo = memo_open(context, device_key(notice->device, name));
	bool news = !timer_running(&memo->timer);

	memo_keep(memo, FINDING_REST);
	if (news)
		add(context, notice->device,
		    (struct timeline_event){
			    .kind = TIMELINE_FINDING, .name = name, .text = notice->text });
}

static void on_record(void *context, const struct notice *notice)
{
	if (event_is(notice, EVENT_RECORD) || event_is(notice, EVENT_JOURNALLED))
		add(context, notice->device,
		    (struct timeline_event){
			    .kind = TIMELINE_RECORD, .name = notice->what, .text = notice->text });
}

static void forget(struct timeline *timeline)
{
	timer_stop(&timeline->release);
	list_free(&timeline->holding, NULL);
	for (struct memo *memo = timeline->first_memo, *next; memo; memo = next) {
		next = memo->next;
		memo_free(memo);
	}
	for (size_t i = 0; i < TIMELINE_RECENT; i++) {
		free(timeline->ring[i]);
		timeline->ring[i] = NULL;
	}
	/* One is skipped, so that even a reader who had them all learns that they are void. */
	timeline->dropped = ++timeline->serial;
	timeline->reach = loop_wall(timeline->site->loop);
}

static void on_rewind(void *context, const struct notice *notice UNUSED)
{
	forget(context);
}

static const struct {
	unsigned types;
	void (*call)(void *context, const struct notice *notice);
} listeners[] = {
	{ NOTICE_POINT, on_point },  { NOTICE_FRAME, on_frame },
	{ NOTICE_LINK, on_link },    { NOTICE_WRITE | NOTICE_OUTCOME, on_request },
	{ NOTICE_ALARM, on_alarm },  { NOTICE_FINDING, on_finding },
	{ NOTICE_EVENT, on_record }, { NOTICE_REWIND, on_rewind },
};

void timeline_start(struct site *site)
{
	struct timeline *timeline = xcalloc(1, sizeof *timeline);

	timeline->site = site;
	timeline->reach = loop_wall(site->loop);
	site->timeline = timeline;
	for (size_t i = 0; i < COUNT(listeners); i++)
		site_listen(site, listeners[i].types, listeners[i].call, timeline);
}

void timeline_stop(struct site *site)
{
	struct timeline *timeline = site->timeline;

	if (!timeline)
		return;
	for (size_t i = 0; i < COUNT(listeners); i++)
		site_unlisten(site, listeners[i].call, timeline);
	release_held(timeline);
	forget(timeline);
	map_free(&timeline->memos);
	free(timeline);
	site->timeline = NULL;
}

void timeline_flush(struct site *site)
{
	if (site->timeline)
		release_held(site->timeline);
}

void timeline_note(struct site *site, struct device *device, const char *user, const char *text)
{
	char *safe = secret_scrub(xstrdup(text));

	if (site->timeline)
		add(site->timeline, device,
		    (struct timeline_event){ .kind = TIMELINE_NOTE, .user = user, .text = safe });
	free(safe);
}

uint64_t timeline_serial(const struct site *site)
{
	return site->timeline ? site->timeline->serial : 0;
}

uint64_t timeline_recent(const struct site *site, uint64_t serial, struct list *events)
{
	const struct timeline *timeline = site->timeline;

	if (!timeline)
		return 0;
	for (uint64_t at = MAX(serial, timeline->dropped); at < timeline->serial; at++)
		list_add(events, timeline_event_copy(timeline->ring[at % TIMELINE_RECENT]));
	return timeline->dropped - MIN(serial, timeline->dropped);
}

int64_t timeline_reach(const struct site *site)
{
	return site->timeline ? site->timeline->reach : loop_wall(site->loop);
}
