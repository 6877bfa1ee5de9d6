/* A frame is one message on a link, in either direction. It lives only for the call it is in. */
#pragma once

#include "backend/util/buffer.h"

enum frame_role {
	FRAME_UNKNOWN,
	FRAME_REPORT,  /* from the device, unasked */
	FRAME_REPLY,   /* from the device, answering */
	FRAME_QUERY,   /* to the device, from us or another client; expects an answer */
	FRAME_COMMAND, /* to the device; changes something, and expects an answer */
	FRAME_TELL,    /* to the device; changes something, and has no answer */
	FRAME_ACK,     /* to the device; only says that a report arrived, and so is no write */
};

struct frame {
	struct link *link;
	bool outgoing; /* we sent it. Another client's command is incoming, with a command's role */
	bool retained;
	const char *topic;   /* NULL except on MQTT */
	const uint8_t *data; /* never NULL, and followed by a NUL */
	size_t length;
	size_t oversize; /* the true length of a payload past LIMIT_PAYLOAD, whose data is cut */
	int64_t time;	 /* loop time */
	int64_t wall;
	int64_t waited;	 /* it may have come this many ms before `time`: see backlog.h */
	uint64_t serial; /* counts the site's frames from 1 */
	int64_t delay;	 /* of a reply, since the query; else -1 */
	const struct driver *driver; /* NULL for a topic that no driver knows */

	/* The driver's claim() sets these. */
	struct device *device; /* may stay NULL */
	enum frame_role role;
	int code; /* the driver's own, such as the kind of topic */
};

/* Offers a broker's message to each driver, and returns the one that claims it, or NULL. */
const struct driver *frame_offer(struct frame *frame, struct buffer *masked);
/* Asks each driver's resembles(). */
bool frame_resembles(const char *topic, const char *payload, struct buffer *mend);
