/* Writing a tag. The box never answers a write, so only the tag's next values can confirm it. */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/fbox/box.h"
#include "backend/util/text.h"

#define LIST_WAIT (3 * SECOND / 2)
#define VALUE_WAIT (2 * SECOND)
#define FIRST_PAUSE (SECOND / 4)
#define LONGEST_PAUSE (2 * SECOND)

struct tag_write {
	struct request *request;
	const char *name;
	const char *text;     /* as it goes to the box */
	enum value_type type; /* of the tag's last value */
	double before;	      /* that value, if it is a number */
	char plain[32];	      /* holds `text` where a number was respelled */
};

bool fbox_tell(struct request *request, enum fbox_topic topic, const char *payload)
{
	char *name = fbox_topic_for(request->device, topic);
	bool sent = request_write(request, name, payload, strlen(payload));

	free(name);
	return sent;
}

static bool need_single(struct request *request, const char *name)
{
	if (!fbox_tag_is_doubled(request->device, name))
		return true;
	request_end(request, OUTCOME_INVALID,
		    _("the box has two tags named \"%s\"; rename one in FlexManager first"), name);
	return false;
}

bool fbox_need_listed(struct request *request, const char *name)
{
	if (map_get(&fbox_of(request)->tags.index, name))
		return need_single(request, name);
	fbox_end_unknown_tag(request, name);
	return false;
}

bool fbox_encode(struct request *request, struct buffer *out, cJSON *json)
{
	if (fbox_print(out, json, fbox_of(request)->encoding))
		return true;
	request_end(request, OUTCOME_INVALID,
		    _("this box uses GBK, which lacks a character of the name or the value"));
	return false;
}

bool fbox_check_set(struct request *request, struct error *err)
{
	LIST_EACH (&request->args, struct argument, assignment) {
		if (!fbox_is_tag(assignment->name))
			return fail(err, ERR_USAGE, _("\"%s\" is the box's own, and no tag"),
				    assignment->name);
		if (!*assignment->text)
			return fail(err, ERR_RANGE, _("%s: give a value after the ="),
				    assignment->name);
	}
	return true;
}

/* Without a tag list, only a value shows that a tag exists. */
static bool need_reported(struct request *request, const char *name, unsigned long messages)
{
	if (point_find(request->device, name))
		return need_single(request, name);
	if (fbox_of(request)->data.count != messages)
		fbox_end_unknown_tag(request, name);
	return false;
}

/* Waits until the box has listed its tags, or has sent a round of data. */
static bool await_any(struct request *request, const char *name, unsigned long lists,
		      unsigned long messages)
{
	const struct box *box = fbox_of(request);

	while (box->tag_lists.count == lists && !fbox_since(request, name, request->serial)) {
		bool began = box->data.count != messages;

		if (!request_receive(request, began ? FBOX_QUIET : FOREVER))
			return request_alive(request);
	}
	return true;
}

/* Learns the tag's present value, and that there is exactly one tag of the name. */
static bool look_up(struct request *request, const char *name)
{
	const struct box *box = fbox_of(request);
	unsigned long lists = box->tag_lists.count;
	unsigned long messages = box->data.count;
	bool own_topics = fbox_has_own_topics(request->device);

	if (own_topics && point_good(request->device, name))
		return need_single(request, name);
	if (!own_topics && !fbox_ask(request, FBOX_GET_INFO, fbox_topic_name(FBOX_TAG_LIST)))
		return false;
	if (!fbox_ask(request, FBOX_PUBLISH_NOW, "1") || !await_any(request, name, lists, messages))
		return false;
	if (own_topics || !fbox_await_tags(request, lists, LIST_WAIT))
		return request_alive(request) && need_reported(request, name, messages);
	if (!fbox_need_listed(request, name))
		return false;
	if (!fbox_await_point(request, name, request->serial, VALUE_WAIT))
		fbox_read_status(request, POINT_PAUSED, LIST_WAIT);
	return request_alive(request);
}

/* The box takes a plain decimal number. One that is written so goes as it is, digit for digit. */
static bool fit_number(struct tag_write *write)
{
	static const struct spec any = { .type = SPEC_NUMBER };
	struct value value;
	double number;

	if (text_to_number(write->text, &number))
		return true;
	if (!spec_parse(&any, write->name, write->text, &value, NULL))
		return false;
	snprintf(write->plain, sizeof write->plain, "%.15g", value.number);
	write->text = write->plain;
	return true;
}

/* Takes on and off for a bit that reads 0 or 1, and refuses a word for any other number. */
static bool fit_type(struct tag_write *write)
{
	const struct point *point = point_find(write->request->device, write->name);
	bool on = false;

	write->type = point ? point_actual(point)->type : VALUE_NONE;
	write->before = point ? point_actual(point)->number : 0;
	if (write->type == VALUE_BOOL && !text_to_bool(write->text, &on)) {
		request_end(write->request, OUTCOME_INVALID,
			    _("%s is on or off, and cannot be \"%s\""), write->name,
			    argument_shown(write->request->args.items[0]));
		return false;
	}
	if (write->type == VALUE_BOOL && !text_is_ascii(write->text))
		write->text = on ? "true" : "false";
	if (write->type != VALUE_NUMBER || fit_number(write))
		return true;
	if ((point_actual(point)->number == 0 || point_actual(point)->number == 1) &&
	    text_to_bool(write->text, &on)) {
		write->text = on ? "1" : "0";
		return true;
	}
	request_end(write->request, OUTCOME_INVALID, _("%s holds a number, and cannot be \"%s\""),
		    write->name, argument_shown(write->request->args.items[0]));
	return false;
}

static struct value typed_value(const struct tag_write *write)
{
	double number;
	bool on;

	if (write->type == VALUE_BOOL && text_to_bool(write->text, &on))
		return value_bool(on);
	if (write->type != VALUE_TEXT && text_to_number(write->text, &number))
		return value_number(number);
	return value_text(write->text);
}

static bool make_payload(const struct tag_write *write, struct buffer *out)
{
	struct request *request = write->request;
	struct value value = typed_value(write);
	bool flat = fbox_of(request)->flat;

	if (flat && fbox_has_own_topics(request->device) &&
	    !options_given(&request->device->options, "write_topic")) {
		request_end(
			request, OUTCOME_INVALID,
			_("set the option write_topic to the topic that this box takes writes on"));
		return false;
	}
	return fbox_encode(request, out,
			   flat ? fbox_flat_payload(write->name, &value)
				: fbox_write_payload(write->name, write->text));
}

static void end_with_value(struct request *request, enum outcome outcome, const struct point *point)
{
	struct buffer value = { 0 };

	value_format(&value, &point->value);
	request_end(
		request, outcome,
		outcome == OUTCOME_CONFIRMED
			? "%s=%s"
			: _("%s still reads %s; the tag may be read-only, or the PLC may overwrite it"),
		point->name, buffer_text(&value));
	buffer_free(&value);
}

/* A float rounds a large whole number. So would an integer seem to, if it had not moved at all. */
static bool holds(const struct tag_write *write, const struct value *read)
{
	double number;

	if (fbox_value_matches(read, write->text))
		return true;
	return read->type == VALUE_NUMBER && read->number != write->before &&
	       text_to_number(write->text, &number) && fabs(number) < FLT_MAX &&
	       read->number == (float)number;
}

static void end_unconfirmed(struct request *request, const struct point *point)
{
	if (point && point->value.type != VALUE_NONE)
		end_with_value(request, OUTCOME_MISMATCH, point);
	else if (point)
		request_end(request, OUTCOME_UNKNOWN,
			    _("the box gives no value for %s; check its link to the PLC"),
			    point->name);
	else if (fbox_of(request)->paused)
		request_end(request, OUTCOME_UNKNOWN,
			    _("the box is paused and sends no values; run the action resume"));
}

/* The box needs a few polls of its PLC to see the value, so it is asked until the time is up. */
static void read_back(const struct tag_write *write)
{
	struct request *request = write->request;
	const struct loop *loop = request->site->loop;
	uint64_t serial = request->site->serial;
	int64_t pause = FIRST_PAUSE;
	int64_t next_ask = loop_now(loop) + pause;
	const struct point *point = NULL;

	while (request_alive(request)) {
		request_receive(request, MAX(next_ask - loop_now(loop), 0));
		point = fbox_since(request, write->name, serial);
		if (point && holds(write, point_actual(point))) {
			end_with_value(request, OUTCOME_CONFIRMED, point);
		} else if (loop_now(loop) >= next_ask) {
			fbox_ask(request, FBOX_PUBLISH_NOW, "1");
			pause = MIN(2 * pause, LONGEST_PAUSE);
			next_ask = loop_now(loop) + pause;
		}
	}
	if (request_time_left(request) <= 0)
		end_unconfirmed(request, point);
}

void fbox_set_tag(struct request *request)
{
	const struct argument *assignment = request->args.items[0];
	struct tag_write write = { .request = request,
				   .name = assignment->name,
				   .text = assignment->text };
	struct change change = { .point = write.name };
	struct buffer payload = { 0 };

	if (!look_up(request, write.name) || !fit_type(&write))
		return;
	if (fbox_of(request)->paused)
		change.warning = _("The box is paused, so the new value may not be read back.");
	if (make_payload(&write, &payload) && guard_pass(request, &change) &&
	    fbox_tell(request, FBOX_WRITE, buffer_text(&payload)))
		read_back(&write);
	buffer_free(&payload);
}
