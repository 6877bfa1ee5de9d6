/* The road of a frame: from the transport to its driver and the listeners, and out again. */
#include <stdlib.h>
#include <string.h>

#include "backend/core/filters.h"
#include "backend/core/internal.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

#define ANSWER_WITHIN (10 * SECOND)
enum {
	OVERSIZE_KEPT = 256,
	DESCRIBED = 200
};

const struct finding_def finding_other_prefix = {
	.name = "other-prefix",
	.advice = N_("A device that fieldcon knows publishes where it is not looked for, and so is "
		     "absent. The Topics pane and `topics` give the mend for each such topic."),
};

const struct driver *frame_offer(struct frame *frame, struct buffer *masked)
{
	for (int last = 0; last <= 1; last++)
		REGISTRY_EACH (drivers, struct driver, driver)
			if ((*driver)->topics && ((*driver)->overhear != NULL) == last &&
			    (*driver)->claim(frame, masked))
				return *driver;
	return NULL;
}

bool frame_resembles(const char *topic, const char *payload, struct buffer *mend)
{
	REGISTRY_EACH (drivers, struct driver, driver)
		if ((*driver)->resembles && (*driver)->resembles(topic, payload, mend))
			return true;
	return false;
}

static void claim(struct frame *frame, struct buffer *masked)
{
	struct link *link = frame->link;

	if (link->driver) {
		frame->device = link->device;
		frame->driver = link->driver;
		if (link->driver->claim)
			link->driver->claim(frame, masked);
		return;
	}
	if (frame->topic)
		frame->driver = frame_offer(frame, masked);
}

/* A driver masks only what the one rule cannot see, such as a digest or a compressed payload. */
static void mask(const struct frame *frame, struct buffer *masked)
{
	if (masked->data)
		return;
	if (!frame->driver && frame->topic && frame->length && secret_topic(frame->topic))
		buffer_add_text(masked, SECRET_MASK);
	else
		secret_mask(masked, frame->data, frame->length);
}

static void no_answer(void *context)
{
	struct device *device = context;

	finding_raise(device, &finding_no_answer, _("requests without an answer in %s: %d"),
		      clock_age(ANSWER_WITHIN).text, device->unanswered);
	device->unanswered = 0;
}

static void note_live(struct device *device, struct frame *frame)
{
	if (frame->role == FRAME_QUERY || frame->role == FRAME_COMMAND) {
		device->awaited =
			frame->time - device->asked < ANSWER_WITHIN ? device->awaited + 1 : 1;
		device->asked = frame->time;
		if (!device->unanswered++)
			timer_start(&device->answering, device->site->loop, ANSWER_WITHIN,
				    no_answer, device);
	} else if (frame->role == FRAME_REPLY) {
		frame->delay = device->asked && device->awaited && !frame->waited
				       ? frame->time - device->asked
				       : -1;
		device->awaited -= device->awaited > 0;
		device->unanswered = 0;
		timer_stop(&device->answering);
	}
	device->reports |= frame->role == FRAME_REPORT;
	if (!frame->outgoing && (frame->role == FRAME_REPORT || frame->role == FRAME_REPLY))
		ageing_heard(device, frame->time);
}

/* A retained command runs again each time that the device connects. */
static void watch_retained(struct device *device, const struct frame *frame)
{
	bool acts = frame->role > FRAME_QUERY; /* a stale acknowledgement misleads too */

	if (!frame->topic || frame->role < FRAME_QUERY ||
	    (!frame->retained && (frame->length || frame->outgoing)))
		return;
	char *name = xformat("retained-command %s", frame->topic);

	if (frame->retained && acts)
		alarm_raise(
			device->site, device, name,
			_("a command is retained on %s, and runs again whenever the device connects"),
			frame->topic);
	else if (!frame->retained)
		alarm_clear(device->site, device, name);
	free(name);
}

static void look_further(const struct frame *frame)
{
	struct buffer mend = { 0 };

	REGISTRY_EACH (drivers, struct driver, driver)
		if ((*driver)->overhear && frame->driver && frame->driver != *driver)
			(*driver)->overhear(frame);
	if (!frame->driver && !frame->outgoing &&
	    frame_resembles(frame->topic, (const char *)frame->data, &mend))
		finding_raise(frame->link->device, &finding_other_prefix, "%s: %s", frame->topic,
			      mend.data);
	buffer_free(&mend);
}

static void read_frame(struct frame *frame)
{
	struct device *device = frame->device ? frame->device : frame->link->device;

	device->frames++;
	if (frame->driver)
		watch_retained(device, frame);
	if (frame->oversize)
		finding_raise(device, &finding_malformed,
			      _("a frame of %zu bytes is larger than the limit of %d"),
			      frame->oversize, LIMIT_PAYLOAD);
	else if (frame->driver && frame->driver->receive)
		frame->driver->receive(frame);
	if (frame->topic && !frame->oversize)
		look_further(frame);
}

void link_inject(struct frame *frame)
{
	struct site *site = frame->link->site;
	const struct frame *outer = site->frame;
	struct buffer masked = { 0 };

	frame->time = loop_now(site->loop);
	frame->wall = loop_wall(site->loop);
	frame->serial = ++site->frame_count;
	frame->delay = -1;
	device_prepare(frame->link->device);
	claim(frame, &masked);
	if (frame->driver && frame->topic)
		hearing_note(frame);
	mask(frame, &masked);
	struct frame shown = *frame;

	if (masked.data) {
		shown.data = (const uint8_t *)masked.data;
		shown.length = masked.length;
	}
	site->frame = &shown;
	if (frame->device && !frame->retained)
		note_live(frame->device, &shown);
	frame->delay = shown.delay;
	site_notify(site, &(struct notice){ .type = NOTICE_FRAME,
					    .link = frame->link,
					    .device = frame->device,
					    .frame = &shown });
	read_frame(frame);
	site->frame = outer;
	buffer_free(&masked);
}

/* Gives the frame a copy of its own, which ends in a NUL. */
static void inject_copy(struct frame *frame, const void *data, size_t length)
{
	frame->oversize = length > LIMIT_PAYLOAD ? length : 0;
	frame->length = frame->oversize ? OVERSIZE_KEPT : length;
	uint8_t *copy = xmemdup(data, frame->length);

	frame->data = copy;
	link_inject(frame);
	free(copy);
}

void link_message(struct link *link, const char *topic, const void *data, size_t length,
		  bool retained)
{
	struct frame frame = { .link = link,
			       .topic = topic,
			       .data = data ? data : (const void *)"",
			       .length = length,
			       .retained = retained };

	if (link->main || link->state == LINK_DOWN || (link->state == LINK_IDLE && link->attached))
		return;
	backlog_note(link, length);
	frame.waited = backlog_waited(link);
	if (length > LIMIT_PAYLOAD)
		inject_copy(&frame, frame.data, length);
	else if (!topic || !hearing_is_echo(&frame))
		link_inject(&frame);
}

static void cut_frames(struct link *link, bool quiet);

static void fell_quiet(void *link)
{
	backlog_note(link, 0);
	cut_frames(link, true);
}

static void cut_frames(struct link *link, bool quiet)
{
	struct buffer *input = &link->input;
	size_t used = 0;

	/* A frame can end the connection, which empties the input. */
	while (used < input->length) {
		const uint8_t *data = (const uint8_t *)input->data + used;
		size_t left = input->length - used;
		size_t length =
			link->driver->split ? link->driver->split(link, data, left, quiet) : left;

		if (!length && left <= LIMIT_PAYLOAD)
			break;
		length = length ? MIN(length, left) : left;
		used += length;
		inject_copy(&(struct frame){ .link = link, .waited = backlog_waited(link) }, data,
			    length);
	}
	buffer_drop(input, used);
	if (input->length && !quiet && link->driver->quiet_time)
		timer_start(&link->quiet, link->site->loop, link->driver->quiet_time, fell_quiet,
			    link);
}

void link_bytes(struct link *link, const void *data, size_t length)
{
	if (link->state == LINK_DOWN || !link->driver)
		return;
	device_prepare(link->device);
	timer_stop(&link->quiet);
	backlog_note(link, length);
	buffer_add(&link->input, data, length);
	cut_frames(link, false);
}

void link_drop_input(struct link *link)
{
	timer_stop(&link->quiet);
	backlog_reset(link);
	buffer_free(&link->input);
	hearing_reset(&link->hearing);
}

bool link_send(struct link *link, const char *topic, const void *data, size_t length)
{
	struct link *main = link->main ? link->main : link;

	data = data ? data : "";
	if (!link_connected(link) || !link->attached ||
	    (link_is_broker(link) && link->site->guard.passive) ||
	    !link->transport->send(link, topic, data, length))
		return false;
	if (topic)
		hearing_expect(main, topic, data, length);
	inject_copy(&(struct frame){ .link = main, .outgoing = true, .topic = topic }, data,
		    length);
	return true;
}

static bool is_text(const struct frame *frame)
{
	for (size_t i = 0; i < frame->length; i++)
		if (frame->data[i] < ' ' && (!frame->data[i] || !strchr("\t\r\n", frame->data[i])))
			return false;
	return utf8_valid(frame->data, frame->length);
}

void frame_describe(const struct frame *frame, struct meaning *meaning)
{
	char start[DESCRIBED];

	if (frame->oversize)
		buffer_printf(&meaning->text, _("%zu bytes, too large to read"), frame->oversize);
	else if (frame->driver && frame->driver->describe)
		frame->driver->describe(frame, meaning);
	if (meaning->text.length)
		return;
	if (!frame->length)
		buffer_add_text(&meaning->text, _("(empty)"));
	else if (is_text(frame))
		buffer_add_text(&meaning->text,
				text_copy(start, sizeof start, (const char *)frame->data));
	else
		hex_format(&meaning->text, frame->data, MIN(frame->length, DESCRIBED / 3));
}
