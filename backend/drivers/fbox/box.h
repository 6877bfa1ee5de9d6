/* What the FBox driver's own files share. */
#pragma once

#include "backend/core/site.h"
#include "backend/drivers/fbox/codec.h"
#include "backend/drivers/fbox/fbox.h"

/* An answer of several messages is over once nothing has come for this long. */
#define FBOX_QUIET (SECOND / 2)

#define POINT_PAUSED "box.paused"
#define POINT_CYCLE "box.cycle"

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

struct box {
	enum fbox_encoding encoding;
	bool fixed_encoding;
	bool flat; /* its data came as one flat object */
	bool paused;
	bool data_asked; /* so the next data is a reply */
	bool answered;	 /* it has sent all its values, and not only those that changed */
	struct arrivals data, tag_lists, topic_lists;
	int64_t data_gap;   /* between its last two rounds of data */
	int64_t data_round; /* loop time at which the last round began */
	int cycle;	    /* s, once the box has said */

	struct names tags, doubled;
	bool tags_whole;       /* no further part of the tag list is due */
	uint64_t tags_opening; /* a hash of the list's first message */
};

/* topics.c */
void fbox_filters(struct link *link, const char *pattern, struct list *filters);
bool fbox_claim(struct frame *frame, struct buffer *masked);
/* The topic on which the box takes that message, for the caller to free. */
char *fbox_topic_for(const struct device *device, enum fbox_topic topic);
/* Whether it is set up for the newer firmware, which may answer no question at all. */
bool fbox_has_own_topics(const struct device *device);

/* observe.c, lists.c and describe.c */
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
