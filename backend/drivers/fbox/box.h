/* What the FBox driver's own files share. */
#pragma once

#include "backend/core/site.h"
#include "backend/drivers/fbox/codec.h"
#include "backend/drivers/fbox/fbox.h"
#include "backend/drivers/fbox/template.h"

/* An answer is over once nothing has come for this long, unless another part is due. */
#define FBOX_QUIET (SECOND / 2)
/* Parts of one answer come closer together than this, even on a mobile link. */
#define FBOX_PART_GAP (5 * SECOND / 2)
#define FBOX_RESULT_WITHIN (30 * SECOND)
/* Our message ids stay below any time since 1970. */
#define FBOX_LARGEST_ID 999999999

#define POINT_PAUSED "box.paused"
#define POINT_CYCLE "box.cycle"
#define POINT_SIGNAL "box.signal"
#define POINT_LATITUDE "box.latitude"
#define POINT_LONGITUDE "box.longitude"

enum {
	FBOX_DATA_TOPICS = 16 /* of one box, that a `get` waits for */
};

/* A set of tag names. A zeroed one is empty. */
struct names {
	struct list list; /* owns the texts, in order of arrival */
	struct map index;
};

/* How many live messages of one topic have come, and when the last did. */
struct arrivals {
	unsigned long count;
	int64_t last;
};

/* How a tag of newer firmware was last reported, and so how it is written. */
struct form {
	char *key, *before, *after; /* as in struct fbox_tag */
	enum value_type type;	    /* of its last good value */
	bool quoted, fractions;
};

/* The last command to newer firmware, from any client. */
struct order {
	struct stamp id;
	int64_t time; /* 0 once it has its result */
	bool pauses, resumes, on_change;
	int interval; /* ms, or 0 */
};

struct result {
	unsigned long count;
	int code;
	struct stamp id;
};

struct box {
	enum payload_encoding encoding;
	bool fixed_encoding;
	bool flat;	/* its data came in a template of newer firmware */
	bool stamped;	/* with a time stamp */
	bool data_full; /* its last data was a full part, so another may follow */
	bool paused;
	bool data_asked; /* so the next data is a reply */
	bool answered;	 /* it has sent all its values, and not only those that changed */
	struct arrivals data, tag_lists, topic_lists, infos;
	int64_t data_gap;   /* between its last two rounds of data */
	int64_t data_round; /* loop time at which the last round began */
	int cycle;	    /* s, once the box has said */

	struct names tags, doubled;
	bool tags_whole;       /* no further part of the tag list is due */
	uint64_t tags_opening; /* a hash of the list's first message */

	struct list forms;
	struct map form_index; /* by the point's name */
	int64_t topics_heard[FBOX_DATA_TOPICS];
	struct order order;
	int64_t foreign_order; /* loop time of another client's last command */
	int64_t paused_at;
	struct result result;
};

extern const struct finding_def fbox_finding_retained_reboot;

/* topics.c */
void fbox_filters(struct link *link, const char *pattern, struct list *filters);
bool fbox_claim(struct frame *frame, struct buffer *masked);
/* The topic on which the box takes that message, for the caller to free. */
char *fbox_topic_for(const struct device *device, enum fbox_topic topic);
/* Whether it is set up for the newer firmware, which may answer no question at all. */
bool fbox_has_own_topics(const struct device *device);
/* Whether it also has a topic for that firmware's commands. */
bool fbox_takes_orders(const struct device *device);
/* The topics that its options name, as the listing "topics". */
cJSON *fbox_topic_rows(const struct device *device);
/* Notes on which of its data topics a frame came. */
void fbox_note_topic(const struct frame *frame);
/* The start of one of its data topics that has been silent since that loop time; else empty. */
struct stamp fbox_silent_topic(const struct device *device, int64_t since);

/* newer.c */
void fbox_observe_facts(struct device *device, const cJSON *payload);
void fbox_observe_order(const struct frame *frame, const cJSON *payload);
void fbox_observe_result(const struct frame *frame, const cJSON *payload);
void fbox_learn_form(struct point *point, const struct fbox_tag *tag);
void fbox_forget_forms(struct box *box);
/* Whether a result with that id may answer a command with that one. Either may be empty. */
bool fbox_ids_agree(const char *command, const char *result);

/* observe.c, lists.c and describe.c */
void fbox_note_pause(struct device *device, bool paused);
void fbox_receive(const struct frame *frame);
void fbox_describe(const struct frame *frame, struct meaning *meaning);
void fbox_arrived(struct arrivals *arrivals, const struct frame *frame);
/* These two are false for a payload of another shape. */
bool fbox_observe_tag_list(const struct frame *frame, const cJSON *payload);
bool fbox_observe_topic_list(const struct frame *frame, const cJSON *payload);
bool fbox_tag_is_doubled(const struct device *device, const char *name);
void fbox_note_doubled(struct device *device, const char *name);
void fbox_publish_tags(struct device *device);
void fbox_forget_tags(struct box *box);

/* read.c. Each that returns a bool is false once the request is over or `wait` has passed. */
struct box *fbox_of(const struct request *request);
/* Waits for the next message. False at the given loop time. */
bool fbox_hear(struct request *request, int64_t until);
bool fbox_await_arrival(struct request *request, const struct arrivals *arrivals,
			unsigned long count, int64_t wait);
bool fbox_ask(struct request *request, enum fbox_topic topic, const char *payload);
/* Asks for the point box.paused or box.cycle, and waits for it. */
bool fbox_read_status(struct request *request, const char *point, int64_t wait);
/* Waits until more than `count` tag lists have come, and the last is whole. */
bool fbox_await_tags(struct request *request, unsigned long count, int64_t wait);
bool fbox_read_tags(struct request *request, int64_t wait);
/* The point, if it was received after site->serial was `serial`; else NULL. */
const struct point *fbox_since(struct request *request, const char *name, uint64_t serial);
const struct point *fbox_await_point(struct request *request, const char *name, uint64_t serial,
				     int64_t wait);
void fbox_end_unknown_tag(struct request *request, const char *name);
void fbox_get(struct request *request);
void fbox_poll(struct request *request);
void fbox_list_tags(struct request *request);
void fbox_list_topics(struct request *request);

/* collect.c. The first tag that the request names and that has not arrived; else NULL. */
const char *fbox_missing_tag(struct request *request);
/*
 * After a first message of data, waits for the tags that the request names, or with none for all,
 * and then ends it if some are known to be missing. `lists` is tag_lists.count from before it
 * asked. False if the time ran out while more was due.
 */
bool fbox_collect(struct request *request, unsigned long lists);

/* order.c */
struct awaited {
	struct stamp id;
	unsigned long count;
	int64_t sent;
	bool done, doubtful; /* doubtful: a result came that may be another client's */
};

int fbox_new_id(const struct request *request);
bool fbox_gives_results(const struct device *device);
/* Just before a write. The id is 0 if it has none. */
struct awaited fbox_expect_result(const struct request *request, int id);
/* After each message. Ends the request if its result is an error. */
void fbox_hear_result(struct request *request, struct awaited *awaited);
bool fbox_read_info(struct request *request, const char *type, int64_t wait);
/* The whole of a command, from the guard to the outcome. Takes the value. */
void fbox_order(struct request *request, const struct change *change, const char *key,
		cJSON *value);

/* write.c and control.c */
bool fbox_tell(struct request *request, enum fbox_topic topic, const char *payload);
/* Ends the request unless the tag list just read holds the name exactly once. */
bool fbox_need_listed(struct request *request, const char *name);
/* Appends JSON in the box's encoding, or ends the request. Takes the JSON. */
bool fbox_encode(struct request *request, struct buffer *out, cJSON *json);
bool fbox_check_set(struct request *request, struct error *err);
void fbox_set_tag(struct request *request);
void fbox_set(struct request *request);
void fbox_pause(struct request *request);
bool fbox_check_cycle(struct request *request, struct error *err);
void fbox_cycle(struct request *request);
void fbox_reboot(struct request *request);
void fbox_push_mode(struct request *request);
