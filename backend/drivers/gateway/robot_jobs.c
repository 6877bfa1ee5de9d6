/* A robot's exchanges, and the commands that start and end its jobs. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/gateway/robot.h"

#define READ_BACK_PAUSE 500
#define READ_BACK_WAIT (2 * SECOND)

const char *robot_number(const struct device *device)
{
	const char *slash = strchr(device->id, '/');

	return slash ? slash + 1 : "";
}

char *robot_payload(const struct device *device, int did, const char *data)
{
	return envelope_robot(robot_device_id(device).text, robot_number(device), did, data,
			      loop_wall(device->site->loop), robot_zone(device));
}

bool robot_send_query(struct request *request, int did, const char *data)
{
	char *payload = robot_payload(request->device, did, data ? data : "1");
	bool sent = request_ask(request, ROBOT_TOPIC, payload, strlen(payload));

	free(payload);
	return sent;
}

bool robot_is_reply(const struct gateway_message *message, int did)
{
	return envelope_is_reply(message, CHANNEL_ROBOT) && message->did == did;
}

const struct gateway_message *robot_ask(struct request *request, int did, const char *data,
					int64_t ms)
{
	int64_t until = loop_now(request->site->loop) + ms;
	const struct gateway_message *message;

	if (!robot_send_query(request, did, data))
		return NULL;
	do
		message = request_receive(request, MAX(until - loop_now(request->site->loop), 0));
	while (message && !robot_is_reply(message, did));
	return message;
}

/* The robot's status now, or -1 if it does not answer. */
static int ask_status(struct request *request, int64_t ms)
{
	const struct gateway_message *reply = robot_ask(request, DID_STATUS, NULL, ms);
	int status;

	return reply && json_integer(reply->data, &status) ? status : -1;
}

static bool confirm(struct request *request, const char *after)
{
	int status = robot_gateway_allows(request) ? ask_status(request, FOREVER) : -1;

	return status >= 0 &&
	       guard_pass(request,
			  &(struct change){ .before = word_by_number(robot_states, status)->word,
					    .after = after,
					    .shows = "status" });
}

/* Whether an answer names another plan, cabinet or unit than the one that we asked for. */
static bool is_for_another(const struct gateway_message *reply, const char *data)
{
	struct job_reply job;

	return !robot_reply_codes(reply->did) && job_reply_parse(reply->data, &job) &&
	       job.subject.text[0] && strcmp(job.subject.text, data);
}

/* Writes once. The answer, unless none came or it may be another master's. */
static const struct gateway_message *command(struct request *request, int did, const char *data)
{
	const struct robot *robot = request->device->state;
	bool overlapped = foreign_waiting(&robot->foreign, did, loop_now(request->site->loop));
	char *payload = robot_payload(request->device, did, data);
	bool sent = request_write(request, ROBOT_TOPIC, payload, strlen(payload));
	const struct gateway_message *message;

	free(payload);
	if (!sent)
		return NULL;
	while ((message = request_receive(request, FOREVER)) &&
	       (!robot_is_reply(message, did) || is_for_another(message, data)))
		overlapped |= envelope_is_foreign(message, CHANNEL_ROBOT) && message->did == did;
	if (!overlapped)
		return message;
	gateway_end_overlapped(request);
	return NULL;
}

/* The same for a command that a bare code answers. True if that code is `done`. */
static bool command_done(struct request *request, int did, const char *data, int done)
{
	const struct gateway_message *reply = command(request, did, data);
	const struct word *codes = robot_reply_codes(did);
	int code;

	if (!reply || !json_integer(reply->data, &code))
		return false;
	if (code != done)
		request_end(request,
			    word_by_number(codes, code) ? OUTCOME_REFUSED : OUTCOME_UNKNOWN,
			    _("The robot answered: %s"), code_label(codes, code).text);
	return code == done;
}

static void end_unconfirmed(struct request *request, int status)
{
	if (!gateway_timed_out(request))
		return;
	if (status < 0)
		request_end(request, OUTCOME_UNKNOWN,
			    _("The robot accepted it, but has not reported its status since"));
	else
		request_end(request, OUTCOME_MISMATCH,
			    _("The robot accepted it, but its status is still: %s"),
			    code_label(robot_states, status).text);
}

enum progress {
	PROGRESS_UNTOLD,
	PROGRESS_OTHER_JOB,
	PROGRESS_NAMED,
	PROGRESS_MADE
};

static enum progress ask_progress(struct request *request, const char *job)
{
	const struct gateway_message *reply =
		robot_ask(request, DID_PROGRESS, NULL, READ_BACK_WAIT);
	struct ident running = ident_of(reply ? json_get(reply->data, "jobId") : NULL);
	int finished = 0;

	if (!reply || !running.text[0] || running.text[0] == '-')
		return PROGRESS_UNTOLD;
	if (strcmp(running.text, job))
		return PROGRESS_OTHER_JOB;
	json_integer(json_get(reply->data, "unitFinish"), &finished);
	return finished > 0 || cJSON_GetArraySize(json_get(reply->data, "result")) ? PROGRESS_MADE
										   : PROGRESS_NAMED;
}

/*
 * A patrol or another master may set the robot inspecting too. A short job may be over before the
 * first look, and then only its results show that it ran.
 */
static void await_job(struct request *request, const char *job)
{
	enum progress progress = PROGRESS_UNTOLD;
	int last = -1;

	do {
		int status = ask_status(request, READ_BACK_WAIT);

		if (status < 0)
			continue;
		enum progress told = ask_progress(request, job);

		last = status;
		progress = told == PROGRESS_UNTOLD && !request_alive(request) ? progress : told;
		if (progress == PROGRESS_MADE ||
		    (status == ROBOT_INSPECTING && progress != PROGRESS_OTHER_JOB))
			request_end(request, OUTCOME_CONFIRMED, _("Job %s has started"), job);
	} while (request_pause(request, READ_BACK_PAUSE));
	if (last == ROBOT_INSPECTING)
		request_end(
			request, OUTCOME_ACCEPTED,
			_("The robot is inspecting, but does not report job %s as the running one"),
			job);
	end_unconfirmed(request, last);
}

/* The status says nothing about a job that is started while another runs. */
static void check_next_job(struct request *request, const char *job)
{
	if (ask_progress(request, job) >= PROGRESS_NAMED)
		request_end(request, OUTCOME_CONFIRMED, _("Job %s has started"), job);
	else
		request_end(
			request, OUTCOME_ACCEPTED,
			_("The robot was inspecting already, and does not report job %s as the running one"),
			job);
}

void robot_start_job(struct request *request)
{
	const struct argument *what = request_arg(request, "what");
	const char *subject = request_arg(request, what ? "id" : "plan")->text;
	int did = what ? (int)what->value.raw : DID_START;
	const struct gateway_message *reply;
	struct job_reply job;

	if (!confirm(request, "inspecting"))
		return;

	const struct point *status = point_find(request->device, "status");
	bool busy = status && status->value.raw == ROBOT_INSPECTING;

	if (!(reply = command(request, did, subject)) || !job_reply_parse(reply->data, &job))
		return;
	if (job.refusal)
		request_end(request, OUTCOME_REFUSED, _("The robot answered: %s"),
			    code_label(robot_refusals, job.refusal).text);
	else if (busy)
		check_next_job(request, job.job.text);
	else
		await_job(request, job.job.text);
}

void robot_cancel_job(struct request *request)
{
	int last = -1;

	if (!confirm(request, "idle") || !command_done(request, DID_CANCEL, "1", 0))
		return;
	do {
		int status = ask_status(request, READ_BACK_WAIT);

		/* A fault says nothing about the job, which may go on once that is mended. */
		if (status >= 0 && status != ROBOT_INSPECTING) {
			request_end(request,
				    status == ROBOT_FAULT ? OUTCOME_ACCEPTED : OUTCOME_CONFIRMED,
				    _("The robot's status is now: %s"),
				    code_label(robot_states, status).text);
			return;
		}
		last = status >= 0 ? status : last;
	} while (request_pause(request, READ_BACK_PAUSE));
	end_unconfirmed(request, last);
}

void robot_set_patrol(struct request *request)
{
	bool on = request_arg(request, "state")->value.number != 0;

	if (confirm(request, on ? _("automatic patrol on") : _("automatic patrol off")) &&
	    command_done(request, DID_PATROL, on ? "0" : "1", 200))
		request_end(request, OUTCOME_ACCEPTED,
			    _("The protocol cannot read the patrol mode back"));
}

void robot_go_home(struct request *request)
{
	const struct robot *robot = request->device->state;

	if (!confirm(request, _("at its home position")))
		return;
	if (robot->jogging)
		request_end(request, OUTCOME_INVALID,
			    _("This console is jogging the robot already"));
	else if (command_done(request, DID_MOTION, ident_of_number(DIRECTION_HOME).text,
			      MOTION_DONE))
		request_end(request, OUTCOME_ACCEPTED,
			    _("The robot goes home by itself; slide and rise show where it is"));
}
