/* Writing a tag. Only the tag's next values can confirm it, whatever the box answers. */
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
#define PLC_POLLS SECOND /* in which a report may still have the old value */

struct tag_write {
	struct request *request;
	const char *name;
	const char *text;	 /* as it goes to the box */
	enum value_type type;	 /* of the tag's last value */
	double before;		 /* that value, if it is a number */
	char plain[32];		 /* holds `text` where a number was respelled */
	int64_t stamped;	 /* the box's time of that value */
	const struct form *form; /* NULL for a box that follows the document */
	int id;			 /* flexem_message_id, or 0 */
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

static bool check_template(const char *template, struct error *err)
{
	struct buffer text = { 0 };

	fbox_fill_template(&text, template, "", "0", "1");
	cJSON *json = json_parse(buffer_text(&text), text.length, NULL);
	bool good = cJSON_IsObject(json) && strstr(template, "{name}") &&
		    strstr(template, "{value}") && !strstr(text.data, "{name}") &&
		    !strstr(text.data, "{value}");

	cJSON_Delete(json);
	buffer_free(&text);
	return good ||
	       fail(err, ERR_USAGE,
		    _("write_template must be a JSON object that holds {name} and {value}, as in {\"set\":{{name}:{value}}}"));
}

bool fbox_check_set(struct request *request, struct error *err)
{
	const char *template = options_given(&request->device->options, "write_template");

	if (template && !check_template(template, err))
		return false;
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

	if (own_topics && (box->paused ? point_find : point_good)(request->device, name))
		return need_single(request, name);
	if (!own_topics && !fbox_ask(request, FBOX_GET_INFO, fbox_topic_name(FBOX_TAG_LIST)))
		return false;
	if (!fbox_ask(request, FBOX_PUBLISH_NOW, "1") || !await_any(request, name, lists, messages))
		return false;

	bool listed = !own_topics && fbox_await_tags(request, lists, LIST_WAIT);

	if (listed && !fbox_need_listed(request, name))
		return false;
	if (box->data.count != messages ||
	    fbox_await_arrival(request, &box->data, messages, VALUE_WAIT))
		if (!fbox_collect(request, lists) && !listed)
			return false;
	if (!listed)
		return request_alive(request) && need_reported(request, name, messages);
	if (!fbox_since(request, name, request->serial))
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
	if (write->form)
		write->type = write->form->type;
	if (write->form && write->type == VALUE_NONE) {
		request_end(write->request, OUTCOME_INVALID,
			    _("the box has given no value for %s, so its type is unknown"),
			    write->name);
		return false;
	}
	write->stamped = point ? point->device_time : 0;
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
	if (point && point_actual(point)->type == VALUE_NUMBER &&
	    (write->before == 0 || write->before == 1) && text_to_bool(write->text, &on)) {
		write->text = on ? "1" : "0";
		return true;
	}
	request_end(write->request, OUTCOME_INVALID, _("%s holds a number, and cannot be \"%s\""),
		    write->name, argument_shown(write->request->args.items[0]));
	return false;
}

/* As JSON. A whole number keeps every digit, which a double might not. */
static void add_typed(struct buffer *out, const struct tag_write *write)
{
	const char *digits = write->text + (*write->text == '-');
	double number = 0;
	bool on = false;

	if (write->form->quoted)
		fbox_quote(out, write->text);
	else if (write->type == VALUE_BOOL)
		buffer_add_text(out, text_to_bool(write->text, &on) && on ? "true" : "false");
	else if (*digits != '0' && !digits[strspn(digits, "0123456789")])
		buffer_add_text(out, write->text);
	else if (text_to_number(write->text, &number))
		buffer_printf(out, "%.15g", number);
}

static bool shares_key(const struct tag_write *write)
{
	LIST_EACH (&fbox_of(write->request)->forms, const struct form, other)
		if (other != write->form && !strcmp(other->key, write->form->key))
			return true;
	return false;
}

/* In the form of write_template, else in the one that the tag was reported in. */
static bool fill_form(struct tag_write *write, struct buffer *out)
{
	struct request *request = write->request;
	const char *template = options_given(&request->device->options, "write_template");
	const struct form *form = write->form;
	struct buffer value = { 0 };
	char id[16];

	if (template ? shares_key(write) : !form->before) {
		request_end(
			request, OUTCOME_INVALID,
			_("a write would not tell %s from another tag named \"%s\"; send it with publish"),
			write->name, form->key);
		return false;
	}
	if (template ? strstr(template, "{id}") != NULL : fbox_gives_results(request->device))
		write->id = fbox_new_id(request);
	snprintf(id, sizeof id, "%d", write->id);
	add_typed(&value, write);
	if (template)
		fbox_fill_template(out, template, form->key, buffer_text(&value), id);
	else
		buffer_printf(out, "%s%s%.*s%s%s}", form->before, buffer_text(&value),
			      (int)strlen(form->after) - 1, form->after,
			      write->id ? ",\"flexem_message_id\":" : "", write->id ? id : "");
	buffer_free(&value);
	return true;
}

static bool make_payload(struct tag_write *write, struct buffer *out)
{
	struct request *request = write->request;
	struct buffer text = { 0 };

	if (!write->form)
		return fbox_encode(request, out, fbox_write_payload(write->name, write->text));
	if (fbox_has_own_topics(request->device) && !fbox_takes_orders(request->device)) {
		request_end(
			request, OUTCOME_INVALID,
			_("set the option write_topic to the topic that this box takes writes on"));
		return false;
	}
	bool good =
		fill_form(write, &text) && fbox_encode(request, out, cJSON_CreateRaw(text.data));

	buffer_free(&text);
	return good;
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

/* A box that cannot be asked may have reported last before its PLC had the value. */
static void end_unconfirmed(struct request *request, const struct point *point,
			    const struct awaited *awaited)
{
	if (point && fbox_has_own_topics(request->device) &&
	    point->time - awaited->sent < PLC_POLLS)
		point = NULL;
	if (point && point->quality != QUALITY_BAD)
		end_with_value(request, OUTCOME_MISMATCH, point);
	else if (!point && awaited->done)
		request_end(
			request, OUTCOME_ACCEPTED,
			_("the box answered that it is done, and has not reported the tag since"));
	else if (point)
		request_end(request, OUTCOME_UNKNOWN,
			    _("the box gives no value for %s; check its link to the PLC"),
			    point->name);
	else if (fbox_of(request)->paused)
		request_end(request, OUTCOME_UNKNOWN,
			    _("the box is paused and sends no values; run the action resume"));
}

/* The tag, if it has come since the write. A box may send again what it stored while off line. */
static const struct point *read_since(const struct tag_write *write, uint64_t serial)
{
	const struct point *point = fbox_since(write->request, write->name, serial);

	return point && (!point->device_time || point->device_time >= write->stamped) ? point
										      : NULL;
}

/* The box needs a few polls of its PLC to see the value, so it is asked until the time is up. */
static void read_back(const struct tag_write *write)
{
	struct request *request = write->request;
	const struct loop *loop = request->site->loop;
	struct awaited awaited = fbox_expect_result(request, write->id);
	uint64_t serial = request->site->serial;
	int64_t pause = FIRST_PAUSE;
	int64_t next_ask = loop_now(loop) + pause;
	const struct point *point = NULL;

	while (request_alive(request)) {
		request_receive(request, MAX(next_ask - loop_now(loop), 0));
		fbox_hear_result(request, &awaited);
		point = read_since(write, serial);
		if (point && point->quality != QUALITY_BAD && holds(write, point_actual(point))) {
			end_with_value(request, OUTCOME_CONFIRMED, point);
		} else if (loop_now(loop) >= next_ask) {
			/* Each question to a slow link would only lengthen its queue. */
			if (!fbox_of(request)->data_full ||
			    loop_now(loop) - fbox_of(request)->data.last > FBOX_PART_GAP / 2)
				fbox_ask(request, FBOX_PUBLISH_NOW, "1");
			pause = MIN(2 * pause, LONGEST_PAUSE);
			next_ask = loop_now(loop) + pause;
		}
	}
	if (request_time_left(request) <= 0)
		end_unconfirmed(request, point, &awaited);
}

void fbox_set_tag(struct request *request)
{
	const struct argument *assignment = request->args.items[0];
	struct tag_write write = { .request = request,
				   .name = assignment->name,
				   .text = assignment->text };
	struct change change = { .point = write.name };
	struct buffer payload = { 0 };
	double number;

	if (!look_up(request, write.name))
		return;
	write.form = map_get(&fbox_of(request)->form_index, write.name);
	if (!fit_type(&write))
		return;
	if (write.form && write.type == VALUE_NUMBER && !write.form->fractions &&
	    text_to_number(write.text, &number) && number != floor(number))
		change.warning = _(
			"It has only been seen with whole values. If it is an integer, the box refuses or cuts this one.");
	if (fbox_of(request)->paused)
		change.warning = _("The box is paused, so the new value may not be read back.");
	if (make_payload(&write, &payload) && guard_pass(request, &change) &&
	    fbox_tell(request, FBOX_WRITE, buffer_text(&payload)))
		read_back(&write);
	buffer_free(&payload);
}
