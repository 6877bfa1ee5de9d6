/* The kind "robot": its tables and its queries. */
#include "backend/drivers/gateway/robot.h"

#include <stdlib.h>
#include <string.h>

#include "backend/drivers/gateway/jog.h"
#include "backend/util/text.h"

#define PROGRESS_PERIOD (3 * SECOND)
#define STRAGGLER_WAIT (3 * SECOND)

/* A set of requests, as bits. */
#define BIT(did) (1U << ((did)-DID_ROBOTS))
#define LIVE (BIT(DID_STATUS) | BIT(DID_POSITION) | BIT(DID_SENSORS))

static const struct point_def points[] = {
	{
		.name = "status",
		.label = N_("Status"),
		.spec = { .type = SPEC_WORD, .words = robot_states },
		.code = DID_STATUS,
	},
	{ .name = "slide", .label = N_("Along the rail"), .unit = "mm", .code = DID_POSITION },
	{ .name = "rise", .label = N_("Below the rail"), .unit = "mm", .code = DID_POSITION },
	{ .name = "speed", .label = N_("Speed"), .code = DID_POSITION },
	{ .name = "name",
	  .label = N_("Name"),
	  .flags = POINT_EXTRA | POINT_ON_CHANGE,
	  .code = DID_ROBOTS },
	{ 0 },
};

static const struct point_def sensor = {
	.name = "sensor.KEY",
	.spec = { .type = SPEC_WORD, .words = robot_sensor_states },
	.code = DID_SENSORS,
};

/* Sends the queries side by side, and returns those that were answered. */
static unsigned ask_all(struct request *request, unsigned wanted, int64_t first, int64_t rest)
{
	struct loop *loop = request->site->loop;
	int64_t until = loop_now(loop) + first;
	const struct gateway_message *message;
	unsigned answered = 0;

	for (int did = DID_ROBOTS; did <= DID_POSITION; did++) {
		if (wanted & BIT(did))
			robot_send_query(request, did, NULL);
	}
	while (answered != wanted &&
	       (message = request_receive(request, MAX(until - loop_now(loop), 0)))) {
		if (!robot_is_reply(message, message->did) || !(wanted & BIT(message->did)))
			continue;
		answered |= BIT(message->did);
		until = MIN(until, loop_now(loop) + rest);
	}
	return answered;
}

static void get(struct request *request)
{
	unsigned named = 0;

	LIST_EACH (&request->args, const struct argument, arg) {
		if (arg->def == &sensor && !text_starts(arg->name, "sensor.")) {
			request_end(
				request, OUTCOME_INVALID,
				_("A robot has no point \"%s\". It has status, slide, rise, speed, name and sensor.KEY"),
				arg->name);
			return;
		}
		named |= BIT(arg->def->code);
	}

	unsigned wanted = request->scope == SCOPE_SETTINGS ? BIT(DID_STATUS) : LIVE;

	if (request->scope == SCOPE_ALL)
		wanted |= BIT(DID_ROBOTS);
	if (named ? ask_all(request, named, FOREVER, FOREVER) == named
		  : ask_all(request, wanted, FOREVER, STRAGGLER_WAIT) != 0)
		request_answered(request);
}

static void poll_robot(struct request *request)
{
	struct robot *robot = request->device->state;
	const struct point *status = point_good(request->device, "status");
	int64_t now = loop_now(request->site->loop);
	/* A jog follows the position by itself, and more closely. */
	unsigned wanted = robot->movers ? LIVE & ~BIT(DID_POSITION) : LIVE;

	robot_expect_motion(request->device);
	if (((status && status->value.raw == ROBOT_INSPECTING) || robot->job_running) &&
	    now - robot->progress_asked >= PROGRESS_PERIOD) {
		robot->progress_asked = now;
		wanted |= BIT(DID_PROGRESS);
	}
	if (ask_all(request, wanted, ROBOT_POLL, ROBOT_POLL))
		request_answered(request);
}

/* False if no answer came, or a refusal in place of one. */
static bool ask_listing(struct request *request, int did, const char *data)
{
	const struct gateway_message *reply = robot_ask(request, did, data, FOREVER);
	int code;

	if (!reply || !json_integer(reply->data, &code) || (did == DID_PROGRESS && code == -3))
		return reply;
	request_end(request, OUTCOME_REFUSED, _("The robot answered: %s"),
		    code_label(robot_refusals, code).text);
	return false;
}

static void list(struct request *request)
{
	if (!ask_listing(request, request->action->code, NULL))
		return;
	request_rows_from(request, request->action->name);
	request_answered(request);
}

static void list_targets(struct request *request)
{
	if (!ask_listing(request, DID_CABINETS, NULL) || !ask_listing(request, DID_UNITS, NULL))
		return;
	request_rows_from(request, "targets");
	request_answered(request);
}

static void add_job_rows(struct request *request, const char *listing, const cJSON *job)
{
	const cJSON *units = device_listing(request->device, listing)->rows;
	const cJSON *unit;

	if (!units->child)
		request_row(request, cJSON_Duplicate(job, true));
	cJSON_ArrayForEach (unit, units) {
		cJSON *row = cJSON_Duplicate(unit, true);

		robot_add_job(row, job);
		request_row(request, row);
	}
}

static void list_progress(struct request *request)
{
	if (!ask_listing(request, DID_PROGRESS, NULL))
		return;

	const cJSON *job = robot_row(request->device, "job");

	if (job)
		add_job_rows(request, "progress", job);
	request_end(request, OUTCOME_ANSWERED, "%s", job ? "" : _("The robot reports no job"));
}

static bool choose_job(struct request *request, struct ident *job)
{
	const struct robot *robot = request->device->state;
	const struct argument *given = request_arg(request, "job");

	if (!given && !ask_listing(request, DID_PROGRESS, NULL))
		return false;
	text_copy(job->text, sizeof job->text, given ? given->text : robot->job.text);
	if (!job->text[0])
		request_end(request, OUTCOME_INVALID,
			    _("The robot reports no job. Give the id of an earlier one"));
	return job->text[0];
}

static void list_result(struct request *request)
{
	const struct robot *robot = request->device->state;
	struct ident job;

	if (!choose_job(request, &job) || !ask_listing(request, DID_RESULT, job.text))
		return;

	const cJSON *verdict = robot_row(request->device, "verdict");

	if (robot->job_in_doubt) {
		request_end(
			request, OUTCOME_UNKNOWN,
			_("Another job's results were asked for at the same time, and the answer does not name its job. Ask again"));
	} else if (!verdict) {
		request_end(request, OUTCOME_REFUSED, _("The robot has no results for job %s"),
			    job.text);
	} else {
		char *conclusion = xstrdup(json_string(verdict, "conclusion"));

		add_job_rows(request, "result", verdict);
		gateway_finish_rows(request, conclusion);
		free(conclusion);
	}
}

static const struct word targets[] = {
	{ DID_INSPECT_CABINET, "cabinet", N_("cabinet") },
	{ DID_INSPECT_UNIT, "unit", N_("inspection unit") },
	{ 0 },
};

#define ID_SPEC \
	{ \
		.type = SPEC_TEXT, .min = 1, .max = 100 \
	}
#define DIRECTION_ARG \
	{ \
		.name = "direction", .spec = {.type = SPEC_WORD, .words = robot_directions } \
	}

static const char moves[] = N_("The robot moves. Make sure that its rail is clear.");
static const char jog_warning[] = N_(
	"The robot moves until a stop reaches it. This is no safety interlock: keep the robot in sight and its rail clear.");

static const struct action_def actions[] = {
	{
		.name = "stop",
		.help = N_("Stop a motion"),
		.risk = RISK_STOP,
		.flags = ACTION_NO_TURN | ACTION_MUST_END,
		.run = jog_run_stop,
	},
	{ .name = "plans",
	  .help = N_("List the inspection plans"),
	  .code = DID_PLANS,
	  .run = list },
	{
		.name = "start",
		.help = N_("Start an inspection plan"),
		.warning = moves,
		.args = { { .name = "plan", .spec = ID_SPEC, .listing = "plans" } },
		.risk = RISK_CONTROL,
		.run = robot_start_job,
	},
	{
		.name = "cancel",
		.help = N_("Cancel the running job"),
		.risk = RISK_CONTROL,
		.run = robot_cancel_job,
	},
	{ .name = "progress", .help = N_("Show how far the job has come"), .run = list_progress },
	{
		.name = "result",
		.help = N_("List a job's results, the abnormal first"),
		.args = { { .name = "job", .spec = ID_SPEC, .optional = true, .listing = "job" },
			  { .name = "csv",
			    .spec = { .type = SPEC_FILE },
			    .optional = true,
			    .keyed = true } },
		.run = list_result,
	},
	{ .name = "cabinets", .help = N_("List the cabinets"), .code = DID_CABINETS, .run = list },
	{ .name = "units",
	  .help = N_("List the inspection units"),
	  .code = DID_UNITS,
	  .run = list },
	{
		.name = "inspect",
		.help = N_("Inspect one cabinet or unit"),
		.warning = moves,
		.args = { { .name = "what", .spec = { .type = SPEC_WORD, .words = targets } },
			  { .name = "id", .spec = ID_SPEC, .listing = "targets" } },
		.risk = RISK_CONTROL,
		.run = robot_start_job,
	},
	{
		.name = "auto",
		.help = N_("Switch automatic patrol on or off"),
		.args = { { .name = "state", .spec = { .type = SPEC_BOOL } } },
		.risk = RISK_CONTROL,
		.flags = ACTION_SETS_MODE,
		.run = robot_set_patrol,
	},
	{
		.name = "jog",
		.help = N_("Move for a time, then stop"),
		.warning = jog_warning,
		.args = { DIRECTION_ARG,
			  { .name = "seconds",
			    .spec = { .type = SPEC_DURATION, .min = 0.05, .max = 120 } } },
		.risk = RISK_CONTROL,
		.flags = ACTION_NO_TURN | ACTION_MUST_END,
		.run = jog_run_timed,
	},
	{
		.name = "home",
		.help = N_("Send the robot to its home position"),
		.warning = moves,
		.risk = RISK_CONTROL,
		.run = robot_go_home,
	},
	{
		.name = "targets",
		.help = N_("List the cabinets and the inspection units"),
		.flags = ACTION_HIDDEN,
		.run = list_targets,
	},
	{
		.name = "jog-mode",
		.help = N_("Move the robot with the keys"),
		.warning = jog_warning,
		.risk = RISK_CONTROL,
		.flags = ACTION_NO_TURN | ACTION_MUST_END | ACTION_HIDDEN,
		.run = jog_run_mode,
	},
	{
		.name = "jog-key",
		.help = N_("Move while a key is held"),
		.args = { DIRECTION_ARG },
		.risk = RISK_CONTROL,
		.flags = ACTION_NO_TURN | ACTION_MUST_END | ACTION_HIDDEN,
		.run = jog_run_key,
	},
	{ 0 },
};

static void summary(struct device *device, struct buffer *out)
{
	const struct point *status = point_good(device, "status");
	const char *name = json_string(robot_row(device, "info"), "name");

	if (status)
		buffer_add_text(out, word_label(robot_states, status->value.text));
	else
		buffer_add_text(out, name && *name ? name : _("no state yet"));
}

static void lost(struct device *device)
{
	struct robot *robot = device->state;

	robot->placed = false;
}

static const struct undoing undoings[] = {
	{ "status", "idle", "inspecting", "cancel" },
	{ 0 },
};

static const struct tile_def tile = { N_("Robots"), 30, { "slide" } };

const struct kind robot_kind = {
	.name = "robot",
	.label = N_("Robot"),
	.id_form = "robot:DEVICE_ID/ROBOT",
	.points = points,
	.other_points = &sensor,
	.actions = actions,
	.undoings = undoings,
	.tile = &tile,
	.silence_hint = N_(
		"The robot or its gateway may be offline. A robot's id starts with its gateway's DEVICE_ID, which may differ from CLIENT."),
	.poll_period = ROBOT_POLL,
	.state_size = sizeof(struct robot),
	.is_behind = robot_is_behind,
	.lost = lost,
	.summary = summary,
	.poll = poll_robot,
	.get = get,
};
