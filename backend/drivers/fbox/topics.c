/* Which topics are a box's: PREFIX/SN/system/NAME, and the two that an installer may choose. */
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/fbox/box.h"
#include "backend/util/text.h"

#define SYSTEM "/system/"
#define ID_PREFIX "fbox:"

enum {
	GZIP_HEADER = 10,
	SHORTEST_SERIAL = 8,
};

struct span {
	const char *start;
	size_t length;
};

static const char *serial_of(const char *id)
{
	return id + strlen(ID_PREFIX);
}

/* The options of a box that the site file declares for this broker, if it sets any; else NULL. */
static const struct options *declared_options(const struct declaration *declaration,
					      const struct link *link)
{
	if (!declaration->options.given.count || !text_starts(declaration->id, ID_PREFIX))
		return NULL;
	if (!declaration_is_on(declaration, link))
		return NULL;
	return &declaration->options;
}

/* Where a topic of the options has its serial number: at +, {sn} or ${SN}. Else a NULL start. */
static struct span placeholder(const char *pattern)
{
	static const char *const marks[] = { "${SN}", "{sn}", "+" };

	for (size_t i = 0; i < COUNT(marks); i++) {
		const char *at = strcasestr(pattern, marks[i]);

		if (at)
			return (struct span){ at, strlen(marks[i]) };
	}
	return (struct span){ 0 };
}

static char *fill_in(const char *pattern, const char *serial)
{
	struct span mark = placeholder(pattern);

	if (!mark.start)
		return xstrdup(pattern);
	const char *before = mark.start;
	const char *after = mark.start + mark.length;

	/* A wildcard must be a whole level. */
	if (!strcmp(serial, "+")) {
		while (before > pattern && before[-1] != '/')
			before--;
		after += strcspn(after, "/");
	}
	return xformat("%.*s%s%s", (int)(before - pattern), pattern, serial, after);
}

static char *system_topic(const char *prefix, const char *serial, const char *name)
{
	return xformat("%s%s%s" SYSTEM "%s", prefix, !*prefix || text_ends(prefix, "/") ? "" : "/",
		       serial, name);
}

char *fbox_topic_for(const struct device *device, enum fbox_topic topic)
{
	const char *own = options_given(&device->options, "write_topic");

	if (topic == FBOX_WRITE && own)
		return fill_in(own, serial_of(device->id));
	return system_topic(options_text(&device->options, "fbox_prefix"), serial_of(device->id),
			    fbox_topic_name(topic));
}

bool fbox_has_own_topics(const struct device *device)
{
	return options_given(&device->options, "data_topic");
}

static void add_filters(const struct options *options, const char *prefix, const char *serial,
			struct list *filters)
{
	const char *data = options_given(options, "data_topic");
	const char *write = options_given(options, "write_topic");

	if (prefix)
		list_add(filters, system_topic(prefix, serial, "+"));
	for (enum fbox_topic topic = FBOX_DATA; prefix && topic <= FBOX_ALARM; topic++)
		list_add(filters, system_topic(prefix, serial, fbox_topic_name(topic)));
	if (data)
		list_add(filters, fill_in(data, serial));
	if (write)
		list_add(filters, fill_in(write, serial));
}

/* The one serial number that the pattern means, "+" for many, or NULL for none. */
static const char *serial_filter(const char *pattern)
{
	size_t plain = strcspn(pattern, "*?[");
	char kind[16];

	if (!pattern[plain])
		return text_starts(pattern, ID_PREFIX) ? serial_of(pattern) : NULL;
	if (!strchr(pattern, ':'))
		return strncmp(pattern, ID_PREFIX, plain) ? NULL : "+";
	text_copy(kind, MIN(sizeof kind, strcspn(pattern, ":") + 1), pattern);
	return fnmatch(kind, "fbox", 0) ? NULL : "+";
}

void fbox_filters(struct link *link, const char *pattern, struct list *filters)
{
	const char *serial = serial_filter(pattern);

	if (!serial)
		return;
	add_filters(&link->options, options_text(&link->options, "fbox_prefix"), serial, filters);
	LIST_EACH (&link->site->declarations, struct declaration, declaration) {
		const struct options *options = declared_options(declaration, link);

		if (options && !fnmatch(pattern, declaration->id, 0))
			add_filters(options, options_given(options, "fbox_prefix"),
				    serial_of(declaration->id), filters);
	}
}

static void assign(struct frame *frame, enum fbox_topic topic, struct span serial)
{
	frame->code = topic;
	frame->device =
		device_open(frame->link, ID_PREFIX "%.*s", (int)serial.length, serial.start);
}

static bool is_prefix(const char *prefix, const char *topic, size_t length)
{
	if (!prefix)
		return false;
	size_t own = strlen(prefix);

	return text_starts(topic, prefix) &&
	       (own == length || (own + 1 == length && !text_ends(prefix, "/")));
}

static bool prefix_is_known(const struct link *link, const char *topic, size_t length)
{
	if (is_prefix(options_text(&link->options, "fbox_prefix"), topic, length))
		return true;
	LIST_EACH (&link->site->declarations, struct declaration, declaration) {
		const struct options *options = declared_options(declaration, link);

		if (options && is_prefix(options_given(options, "fbox_prefix"), topic, length))
			return true;
	}
	return false;
}

/* A frame given to `decode`, or a capture, may come without the options that named its topic. */
static bool is_pasted(const struct frame *frame)
{
	return frame->link->site->replaying || frame->link->state == LINK_IDLE;
}

static bool claim_system(struct frame *frame)
{
	const char *name = strrchr(frame->topic, '/');
	size_t middle = strlen(SYSTEM);

	if (!name || (size_t)(++name - frame->topic) <= middle ||
	    !text_starts(name - middle, SYSTEM))
		return false;
	const char *end = name - middle;
	const char *slash = memrchr(frame->topic, '/', end - frame->topic);
	const char *serial = slash ? slash + 1 : frame->topic;
	enum fbox_topic topic = fbox_topic_find(name);

	if (!prefix_is_known(frame->link, frame->topic, serial - frame->topic) &&
	    !(is_pasted(frame) && topic != FBOX_OTHER))
		return false;
	assign(frame, topic, (struct span){ serial, end - serial });
	return true;
}

/* Whether the topic fits the option's. The serial number has a NULL start if that has no place. */
static bool fits(const char *pattern, const char *topic, struct span *serial)
{
	struct span mark = placeholder(pattern);

	*serial = (struct span){ 0 };
	if (!mark.start)
		return !strcmp(pattern, topic);
	size_t head = mark.start - pattern;
	size_t fixed = strlen(pattern) - mark.length;

	if (strlen(topic) <= fixed || strncmp(pattern, topic, head) ||
	    !text_ends(topic, mark.start + mark.length))
		return false;
	*serial = (struct span){ topic + head, strlen(topic) - fixed };
	return !memchr(serial->start, '/', serial->length);
}

static enum fbox_topic own_topic(const struct options *options, const char *topic,
				 struct span *serial)
{
	const char *data = options_given(options, "data_topic");
	const char *write = options_given(options, "write_topic");

	if (data && fits(data, topic, serial))
		return FBOX_FLAT_DATA;
	return write && fits(write, topic, serial) ? FBOX_FLAT_WRITE : FBOX_OTHER;
}

static struct span span_of(const char *text)
{
	return (struct span){ text, strlen(text) };
}

static struct span serial_in(const char *topic)
{
	for (const char *at = topic; *at; at++)
		if (strspn(at, "0123456789") >= SHORTEST_SERIAL)
			return (struct span){ at, strspn(at, "0123456789") };
	return span_of("unnamed");
}

/* The box that is being asked, or else the last that has reported; NULL if there is neither. */
static const struct device *likely_box(const struct link *link)
{
	const struct device *likely = NULL;

	LIST_EACH (&link->site->devices, struct device, device) {
		if (device->kind != &fbox_kind || device->link != link ||
		    options_given(&device->options, "data_topic") !=
			    options_given(&link->options, "data_topic"))
			continue;
		const struct box *box = device->state;

		if (device->pinned || device->requests.count)
			return device;
		likely = box->flat ? device : likely;
	}
	return likely;
}

/* A broker's topic with no place for a serial number serves one box. */
static struct span guess_serial(const struct frame *frame)
{
	const struct device *device = likely_box(frame->link);

	if (device)
		return span_of(serial_of(device->id));
	return serial_in(frame->topic);
}

static bool claim_own(struct frame *frame)
{
	enum fbox_topic topic;
	struct span serial;

	LIST_EACH (&frame->link->site->declarations, struct declaration, declaration) {
		const struct options *options = declared_options(declaration, frame->link);

		if (options && (topic = own_topic(options, frame->topic, &serial))) {
			assign(frame, topic,
			       serial.start ? serial : span_of(serial_of(declaration->id)));
			return true;
		}
	}
	topic = own_topic(&frame->link->options, frame->topic, &serial);
	if (topic)
		assign(frame, topic, serial.start ? serial : guess_serial(frame));
	return topic != FBOX_OTHER;
}

static bool claim_by_content(struct frame *frame)
{
	const char *key = "\"flexem_timestamp\"";

	if (!is_pasted(frame) || !memmem(frame->data, frame->length, key, strlen(key)))
		return false;
	assign(frame, FBOX_FLAT_DATA, serial_in(frame->topic));
	return true;
}

static enum frame_role role_of(const struct frame *frame)
{
	const struct box *box = frame->device ? frame->device->state : NULL;

	switch (frame->code) {
	case FBOX_DATA:
	case FBOX_FLAT_DATA:
		return box && box->data_asked ? FRAME_REPLY : FRAME_REPORT;
	case FBOX_TAG_LIST:
	case FBOX_TOPIC_LIST:
	case FBOX_STATUS:
		return FRAME_REPLY;
	case FBOX_GET_INFO:
	case FBOX_PUBLISH_NOW:
		return FRAME_QUERY;
	case FBOX_ALARM:
		return FRAME_REPORT;
	case FBOX_OTHER:
		return FRAME_UNKNOWN;
	default:
		return FRAME_TELL;
	}
}

/* A compressed payload with a secret is shown and recorded inflated, which reads the same. */
static void mask(const struct frame *frame, struct buffer *masked)
{
	struct buffer plain = { 0 };
	enum fbox_packing packing = fbox_inflate(&plain, frame->data, frame->length);

	if (packing == FBOX_TOO_LARGE) /* nobody has seen what its tail holds */
		buffer_add(masked, frame->data, GZIP_HEADER);
	else if (packing != FBOX_PLAIN)
		secret_mask(masked, buffer_text(&plain), plain.length);
	buffer_free(&plain);
}

bool fbox_claim(struct frame *frame, struct buffer *masked)
{
	if (!frame->topic || !(claim_own(frame) || claim_system(frame) || claim_by_content(frame)))
		return false;
	frame->role = role_of(frame);
	mask(frame, masked);
	return true;
}
