/* The steps that every conversation on the AT port is made of, and the ones that only read. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/message.h"
#include "backend/drivers/pump/rtu.h"
#include "backend/drivers/pump/rules.h"
#include "backend/util/text.h"

/* For a command that the build may lack, and for the true answer after a bare OK. */
#define SHORT_WAIT SECOND
/* They can change over MQTT meanwhile. */
#define SETTINGS_REFRESH (2 * MINUTE)

enum {
	SILENCES_BEFORE_RECONNECT = 3
};

static bool send_line(struct request *request, const char *command, bool write)
{
	char *line = xformat("%s\r\n", command);
	bool sent = write ? request_write(request, NULL, line, strlen(line))
			  : request_ask(request, NULL, line, strlen(line));

	free(line);
	return sent;
}

static const struct at_line *next_line(struct request *request, int64_t until)
{
	int64_t left = until - loop_now(request->site->loop);

	return left > 0 ? request_receive(request, MIN(left, FOREVER)) : NULL;
}

bool rtu_send(struct request *request, const char *command)
{
	return send_line(request, command, true);
}

enum answer rtu_await(struct request *request, int64_t ms, bool rows)
{
	int64_t until = loop_now(request->site->loop) + ms;
	const struct at_line *line;

	while ((line = next_line(request, until))) {
		if (line->type == AT_OK || line->type == AT_ERROR)
			return line->type == AT_OK ? ANSWER_OK : ANSWER_ERROR;
		if (rows && line->type != AT_COMMAND && line->type != AT_BLANK) {
			cJSON *row = cJSON_CreateObject();

			cJSON_AddStringToObject(row, N_("line"), line->text);
			request_row(request, row);
		}
	}
	return ANSWER_NONE;
}

bool rtu_write(struct request *request, const char *command, const char *remark)
{
	enum answer answer =
		rtu_send(request, command) ? rtu_await(request, FOREVER, false) : ANSWER_NONE;

	if (answer == ANSWER_ERROR)
		request_end(request, OUTCOME_REFUSED, _("The RTU answered ERROR to %s.%s%s"),
			    command, *remark ? " " : "", remark);
	return answer == ANSWER_OK;
}

/* An OK with no value before it may be the late answer to an earlier command. */
static enum answer ask(struct request *request, const char *command, int64_t ms,
		       struct buffer *value)
{
	int64_t until = loop_now(request->site->loop) + ms;
	enum answer answer = ANSWER_NONE;
	const struct at_line *line;
	bool valued = false;

	if (!send_line(request, command, false))
		return ANSWER_NONE;
	while ((line = next_line(request, until))) {
		if (line->type == AT_VALUE) {
			valued = valued || !value || !strcmp(line->name, "datard");
			if (value && !value->length && !strcmp(line->name, "datard"))
				buffer_add_text(value, line->value);
		} else if (line->type == AT_ERROR || (line->type == AT_OK && valued)) {
			return line->type == AT_OK ? ANSWER_OK : ANSWER_ERROR;
		} else if (line->type == AT_OK) {
			answer = value ? ANSWER_ERROR : ANSWER_OK;
			until = MIN(until, loop_now(request->site->loop) + SHORT_WAIT / 4);
		}
	}
	return answer;
}

enum answer rtu_ask(struct request *request, const char *query)
{
	return ask(request, query, FOREVER, NULL);
}

void rtu_command_for(struct buffer *out, const char *point)
{
	buffer_add_text(out, "AT+");
	for (; *point; point++)
		if (*point != '.')
			buffer_add_byte(out, toupper((uint8_t)*point));
}

static enum answer ask_point(struct request *request, const char *point)
{
	const struct point_def *def = kind_point(&rtu_kind, point);
	struct buffer command = { 0 };
	int uart;

	if (def->last && point_def_matches(def, point, &uart)) {
		buffer_printf(&command, "AT+UART%dSETTINGINF", uart);
	} else {
		rtu_command_for(&command, point);
		buffer_add_text(&command, def->code & ASKED_BARE ? "" : "?");
	}
	bool optional = def->code & SOME_BUILDS && !request_arg(request, point);
	enum answer answer = ask(request, command.data, optional ? SHORT_WAIT : FOREVER, NULL);

	buffer_free(&command);
	if (answer == ANSWER_ERROR && !strcmp(point, "devicecode"))
		answer = ask(request, "AT+DEVICEID?", optional ? SHORT_WAIT : FOREVER, NULL);
	if (answer == ANSWER_ERROR && !(def->code & SOME_BUILDS))
		point_degrade(point_find(request->device, point), QUALITY_BAD);
	return optional && !answer && request_alive(request) ? ANSWER_ERROR : answer;
}

bool rtu_read(struct request *request, const char *point)
{
	return ask_point(request, point) != ANSWER_NONE;
}

static bool read_flagged(struct request *request, unsigned flags)
{
	for (const struct point_def *def = rtu_kind.points; def->name; def++)
		if (def->flags & flags && !def->last && !rtu_read(request, def->name))
			return false;
	return !(flags & POINT_SETTING) || rtu_read_uarts(request);
}

bool rtu_read_settings(struct request *request)
{
	struct rtu *rtu = request->device->state;

	if (!read_flagged(request, POINT_SETTING | POINT_VERSION))
		return false;
	rtu->settings_time = loop_now(request->site->loop);
	return true;
}

enum answer rtu_read_record(struct request *request, int index, struct buffer *text)
{
	char command[32];

	snprintf(command, sizeof command, "AT+DATARD=%d", index);
	return ask(request, command, FOREVER, text);
}

bool rtu_read_clock(struct request *request)
{
	struct rtu *rtu = request->device->state;

	/* What the device's code is called tells the builds apart, and with them the stamps' zone.
	 */
	if (!rtu->clock_asked &&
	    (!rtu_read(request, "devicecode") || !rtu_read(request, "datetime")))
		return false;
	rtu->clock_asked = true;
	return true;
}

/* The period and the clock say how old the record is, and whether that is too old. */
static bool read_sample(struct request *request)
{
	struct rtu *rtu = request->device->state;
	struct buffer record = { 0 };

	if ((!point_good(request->device, "acquisition") && !rtu_read(request, "acquisition")) ||
	    !rtu_read_clock(request))
		return false;
	enum answer answer = rtu_read_record(request, 0, &record);

	rtu->telemetry.unsampled = answer == ANSWER_OK && !record.length;
	buffer_free(&record);
	return answer != ANSWER_NONE;
}

static bool read_named(struct request *request)
{
	bool sampled = false;

	LIST_EACH (&request->args, const struct argument, arg) {
		const struct point_def *def = kind_point(&rtu_kind, arg->name);
		enum answer answer = ANSWER_OK;

		if (def->code < CODE_OWN) {
			sampled = sampled || read_sample(request);
			answer = sampled ? ANSWER_OK : ANSWER_NONE;
		} else if (!rule_fresh(request, arg->name)) {
			answer = ask_point(request, arg->name);
		}
		if (answer == ANSWER_ERROR && def->code & SOME_BUILDS)
			request_end(request, OUTCOME_INVALID,
				    _("%s is not on this build of the RTU"), arg->name);
		else if (answer == ANSWER_ERROR)
			request_end(request, OUTCOME_REFUSED,
				    _("The RTU answered ERROR when asked for %s."), arg->name);
		if (answer != ANSWER_OK)
			return false;
	}
	return true;
}

static bool read_scope(struct request *request, enum scope scope)
{
	if (scope != SCOPE_LIVE && !rtu_read_settings(request))
		return false;
	if (scope == SCOPE_ALL && !read_flagged(request, POINT_EXTRA))
		return false;
	return scope == SCOPE_SETTINGS || (read_sample(request) && rtu_read(request, "rssi"));
}

void rtu_get(struct request *request)
{
	if (request->args.count ? read_named(request) : read_scope(request, request->scope))
		telemetry_answer(&((struct rtu *)request->device->state)->telemetry, request);
}

/* The device's period is that of its samples, which is far too long to notice a pulled cable. */
static void note_silence(struct device *device)
{
	struct rtu *rtu = device->state;

	LIST_EACH (&device->points, struct point, point)
		if (point->quality == QUALITY_GOOD)
			point_degrade(point, QUALITY_STALE);
	rtu->settings_time = 0;
	rtu->wrote = false;
	device_touch(device);
	if (++rtu->silences >= SILENCES_BEFORE_RECONNECT)
		link_failed(device->link, STEP_ANSWER, _("The RTU does not answer. %s"),
			    _(rtu_kind.silence_hint));
}

void rtu_poll(struct request *request)
{
	const struct rtu *rtu = request->device->state;
	unsigned answers = rtu->answers;

	if (read_scope(request, SCOPE_LIVE)) {
		/* They are many lines, and the port may be slow. */
		request_extend(request, 10 * SECOND);
		if ((rtu->settings_time &&
		     loop_now(request->site->loop) - rtu->settings_time < SETTINGS_REFRESH) ||
		    rtu_read_settings(request))
			request_answered(request);
	} else if (rtu->answers == answers && !request->cancelled &&
		   request_time_left(request) <= 0) {
		note_silence(request->device);
	}
}
