/* Rail robots: they jog, patrol, and answer requests 16501 to 16515. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/sim/gateway.h"
#include "backend/util/text.h"

#define JOB_PREFIX "3920-"

enum {
	RAIL = 30000,
	MAST = 2000,
	JOG_SPEED = 200,
	TRAVEL_SPEED = 1500,
	HOME_SPEED = 5000,
	REST_SECONDS = 4, /* between rounds */
	HOME = 7,
	FIRST_UNIT = 172,
	FIRST_CABINET = 7,
	CABINETS = 3,
	PER_CABINET = ROBOT_UNITS / CABINETS,
	FIRST_PLAN = 268,
};

static const struct unit {
	const char *name, *type, *symbol;
	double usual, limit;
	int slide, rise;
} units[ROBOT_UNITS] = {
	{ "噪声传感器", "噪声", "dB", 46, 60, 4000, 300 },
	{ "母排温度", "温度", "℃", 41, 70, 7000, 1200 },
	{ "进线电流表", "电流", "A", 132, 400, 12000, 800 },
	{ "电缆接头温度", "温度", "℃", 80, 70, 16000, 1600 },
	{ "局放传感器", "局放", "dB", 8, 20, 22000, 600 },
	{ "出线电流表", "电流", "A", 87, 250, 26000, 900 },
};

static const struct plan {
	const char *name, *task;
	int type, first, count;
} plans[] = {
	{ "全站例行巡检计划", "全站例行巡检任务", 2, 0, ROBOT_UNITS },
	{ "机柜2定点巡检计划", "机柜2定点巡检任务", 1, 2, 2 },
	{ "局放特巡计划", "局放特巡任务", 0, 4, 1 },
};

static const struct motion {
	const char *name;
	int slide, rise; /* rise counts down from the rail */
} motions[] = {
	{ "stop", 0, 0 }, { "left", -1, 0 },	 { "right", 1, 0 },	 { "up", 0, -1 },
	{ "down", 0, 1 }, { "turn-left", 0, 0 }, { "turn-right", 0, 0 }, { "home", 0, 0 },
};

struct ask {
	struct sim *sim;
	struct sim_robots *robots;
	struct sim_robot *robot;
	const char *data;
	long number; /* the data as a number, or -1 */
};

static bool suffers(const struct sim *sim, const struct sim_robot *robot, const char *fault)
{
	return robot->id == 1 && sim_faulty(sim, fault);
}

static struct robot_job *last_job(struct sim_robot *robot)
{
	return &robot->jobs[robot->job_count % ROBOT_JOBS];
}

static bool inspecting(struct sim_robot *robot)
{
	return last_job(robot)->status == JOB_RUNNING;
}

static cJSON *place_fields(const struct sim_robot *robot)
{
	cJSON *fields = cJSON_CreateObject();

	cJSON_AddNumberToObject(fields, "robot", robot->id);
	cJSON_AddNumberToObject(fields, "slide", round(robot->slide));
	cJSON_AddNumberToObject(fields, "rise", round(robot->rise));
	return fields;
}

static void set_motion(struct sim *sim, struct sim_robot *robot, int motion)
{
	if (motion == robot->motion)
		return;
	robot->motion = motion;
	robot->speed = motion == HOME ? HOME_SPEED : motion ? JOG_SPEED : 0;
	if (motion)
		sim_event_with(sim, "moving", place_fields(robot), "robot %d moving %s", robot->id,
			       motions[motion].name);
	else
		sim_event_with(sim, "stopped", place_fields(robot),
			       "robot %d stopped at slide %.0f rise %.0f", robot->id, robot->slide,
			       robot->rise);
}

static void report_job(struct sim *sim, struct sim_robot *robot, const char *news)
{
	sim_event_with(sim, "job", place_fields(robot), "robot %d job " JOB_PREFIX "%d %s",
		       robot->id, robot->job_count, news);
}

static void begin_job(struct sim *sim, struct sim_robot *robot, const struct plan *plan)
{
	set_motion(sim, robot, 0);
	robot->job_count++;
	robot->waited = 0;
	*last_job(robot) = (struct robot_job){ .number = robot->job_count,
					       .name = plan->name,
					       .first = plan->first,
					       .count = plan->count,
					       .status = JOB_RUNNING,
					       .started = loop_wall(sim->loop) };
	report_job(sim, robot, "started");
}

static void end_job(struct sim *sim, struct sim_robot *robot, bool finished)
{
	last_job(robot)->status = finished ? JOB_FINISHED : JOB_CANCELLED;
	last_job(robot)->ended = loop_wall(sim->loop);
	robot->speed = robot->waited = 0;
	report_job(sim, robot, finished ? "finished" : "cancelled");
}

static void take_reading(struct sim *sim, struct robot_job *job, int64_t time)
{
	job->readings[job->done] = round(units[job->first + job->done].usual + sim_noise(sim, 3));
	job->times[job->done++] = time;
}

static void remember_a_job(struct sim *sim, struct sim_robot *robot)
{
	int64_t then = loop_wall(sim->loop) - HOUR;

	robot->job_count = 1;
	*last_job(robot) = (struct robot_job){ .number = 1,
					       .name = plans[0].name,
					       .count = ROBOT_UNITS,
					       .started = then,
					       .ended = then + ROBOT_UNITS * MINUTE };
	for (int i = 1; i <= ROBOT_UNITS; i++)
		take_reading(sim, last_job(robot), then + i * MINUTE);
}

void sim_robots_start(struct sim *sim, struct sim_robots *robots)
{
	robots->count = (int)sim_number(sim, "robots");
	for (int i = 0; i < robots->count; i++) {
		robots->robots[i] = (struct sim_robot){ .id = i + 1, .slide = 15000, .rise = 500 };
		remember_a_job(sim, &robots->robots[i]);
	}
	robots->robots[0].patrols = sim_is(sim, "patrol", "on");
	robots->robots[0].waited = REST_SECONDS;
}

/* True once it is there. */
static bool travel(struct sim_robot *robot, double slide, double rise, double step)
{
	bool there = fabs(slide - robot->slide) <= step && fabs(rise - robot->rise) <= step;

	robot->slide += fmax(-step, fmin(step, slide - robot->slide));
	robot->rise += fmax(-step, fmin(step, rise - robot->rise));
	return there;
}

static void inspect(struct sim *sim, struct sim_robot *robot, double seconds)
{
	struct robot_job *job = last_job(robot);
	const struct unit *unit = &units[job->first + job->done];
	bool there = travel(robot, unit->slide, unit->rise, TRAVEL_SPEED * seconds);

	robot->speed = there ? 0 : TRAVEL_SPEED;
	robot->waited = there ? robot->waited + seconds : 0;
	if (!there || robot->waited * SECOND < (double)sim_ms(sim, "unit_time"))
		return;
	take_reading(sim, job, loop_wall(sim->loop));
	if (job->done == job->count)
		end_job(sim, robot, true);
}

/* At the end of the rail a jog stays in force, pushing against the buffer. */
static void jog(struct sim_robot *robot, double step)
{
	robot->slide = fmax(0, fmin(RAIL, robot->slide + motions[robot->motion].slide * step));
	robot->rise = fmax(0, fmin(MAST, robot->rise + motions[robot->motion].rise * step));
}

static void move(struct sim *sim, struct sim_robot *robot, double seconds)
{
	if (suffers(sim, robot, "robot-fault")) {
		set_motion(sim, robot, 0);
		if (inspecting(robot))
			end_job(sim, robot, false);
	} else if (inspecting(robot)) {
		inspect(sim, robot, seconds);
	} else if (robot->motion == HOME) {
		if (travel(robot, 0, 0, HOME_SPEED * seconds))
			set_motion(sim, robot, 0);
	} else if (robot->motion) {
		jog(robot, JOG_SPEED * seconds);
	} else if (robot->patrols) {
		robot->waited += seconds;
		if (robot->waited >= REST_SECONDS)
			begin_job(sim, robot, &plans[0]);
	}
}

void sim_robots_tick(struct sim *sim, struct sim_robots *robots, double seconds)
{
	for (int i = 0; i < robots->count; i++)
		move(sim, &robots->robots[i], seconds);
}

static cJSON *add_object(cJSON *list)
{
	cJSON *object = cJSON_CreateObject();

	cJSON_AddItemToArray(list, object);
	return object;
}

static void add_time(const struct ask *ask, cJSON *object, const char *key, int64_t wall)
{
	json_printf(object, key, "%s",
		    wall ? sim_date(ask->sim, wall - loop_wall(ask->sim->loop)).text : "");
}

static cJSON *list_robots(const struct ask *ask)
{
	cJSON *list = cJSON_CreateArray();

	for (int id = 1; id <= ask->robots->count; id++) {
		cJSON *robot = add_object(list);

		json_printf(robot, "robotId", "%d", id);
		json_printf(robot, "robotIp", "192.0.2.%d0", id);
		json_printf(robot, "robotName", "10kV 开关室 %d 号机器人", id);
		json_printf(robot, "robotPort", "3213");
		json_printf(robot, "robotCameraIp", "192.0.2.%d1", id);
		json_printf(robot, "robotCameraPort", "8000");
		json_printf(robot, "robotCameraUsr", "admin");
		json_printf(robot, "robotCameraPwd", "camera-secret-%d", id);
		json_printf(robot, "robotInfraredIp", "192.0.2.%d2", id);
		json_printf(robot, "robotInfraredPort", "554");
		json_printf(robot, "robotInfraredRtspAddr", "rtsp://192.0.2.%d2/thermal", id);
		json_printf(robot, "robotGcsIp", "192.0.2.2");
		json_printf(robot, "robotGcsPort", "3400");
	}
	return list;
}

static cJSON *tell_status(const struct ask *ask)
{
	if (suffers(ask->sim, ask->robot, "robot-fault"))
		return cJSON_CreateString("2");
	return cJSON_CreateString(inspecting(ask->robot) ? "1" : "0");
}

static cJSON *list_plans(UNUSED const struct ask *ask)
{
	cJSON *list = cJSON_CreateArray();

	for (int i = 0; i < (int)COUNT(plans); i++) {
		cJSON *plan = add_object(list);

		json_printf(plan, "scheduleType", "%d", plans[i].type);
		json_printf(plan, "scheduleId", "%d", FIRST_PLAN + i);
		json_printf(plan, "scheduleName", "%s", plans[i].name);
		json_printf(plan, "taskName", "%s", plans[i].task);
	}
	return list;
}

/* Returns the job's id or a negative code, for the caller to free. plan may be NULL. */
static char *try_job(const struct ask *ask, const struct plan *plan)
{
	if (suffers(ask->sim, ask->robot, "robot-fault"))
		return xstrdup("-1");
	if (!plan || inspecting(ask->robot))
		return xstrdup("-2");
	if (suffers(ask->sim, ask->robot, "no-job"))
		return xstrdup("-3");
	int number = ask->robot->job_count + 1;

	if (!sim_faulty(ask->sim, "lying"))
		begin_job(ask->sim, ask->robot, plan);
	return xformat(JOB_PREFIX "%d", number);
}

static bool within(const struct ask *ask, int first, int count)
{
	return ask->number >= first && ask->number < first + count;
}

static cJSON *start_plan(const struct ask *ask)
{
	bool known = within(ask, FIRST_PLAN, COUNT(plans));
	char *job = try_job(ask, known ? &plans[ask->number - FIRST_PLAN] : NULL);
	cJSON *list = sim_is(ask->sim, "shape", "text") ? cJSON_CreateArray() : NULL;
	cJSON *reply = list ? add_object(list) : cJSON_CreateObject();

	cJSON_AddStringToObject(reply, "scheduleId", ask->data);
	cJSON_AddStringToObject(reply, "jobId", job);
	free(job);
	return list ? list : reply;
}

static cJSON *start_spot(const struct ask *ask, int first_id, int size)
{
	bool known = within(ask, first_id, ROBOT_UNITS / size);
	struct plan plan = { .name = "定点巡检",
			     .first = known ? (int)(ask->number - first_id) * size : 0,
			     .count = size };
	char *job = try_job(ask, known ? &plan : NULL);
	char *text = xformat("%s;%s", ask->data, job);
	cJSON *reply = cJSON_CreateString(*job == '-' && size == 1 ? job : text);

	free(job);
	free(text);
	return reply;
}

static cJSON *inspect_cabinet(const struct ask *ask)
{
	return start_spot(ask, FIRST_CABINET, PER_CABINET);
}

static cJSON *inspect_unit(const struct ask *ask)
{
	return start_spot(ask, FIRST_UNIT, 1);
}

static cJSON *cancel_job(const struct ask *ask)
{
	if (!inspecting(ask->robot))
		return cJSON_CreateString("1");
	if (!sim_faulty(ask->sim, "lying"))
		end_job(ask->sim, ask->robot, false);
	return cJSON_CreateString("0");
}

static void add_cabinet(cJSON *object, int index)
{
	json_printf(object, "cabinetId", "%d", FIRST_CABINET + index);
	json_printf(object, "cabinetName", "机柜%d", index + 1);
}

static void add_unit(cJSON *object, int index)
{
	json_printf(object, "unitId", "%d", FIRST_UNIT + index);
	json_printf(object, "unitName", "%s", units[index].name);
}

/* `done` is the status of a unit that has been read. */
static cJSON *add_result(cJSON *results, const struct robot_job *job, int step, const char *done)
{
	cJSON *result = add_object(results);
	int index = job->first + step;
	const char *open = step == job->done ? "检测中" : "待检";

	add_cabinet(result, index / PER_CABINET);
	add_unit(result, index);
	if (step < job->done)
		json_printf(result, "unitResult", "%.0f%s", job->readings[step],
			    units[index].symbol);
	else
		cJSON_AddStringToObject(result, "unitResult", "");
	if (job->status == JOB_CANCELLED)
		open = "已取消";
	cJSON_AddStringToObject(result, "unitStatus", step < job->done ? done : open);
	return result;
}

static cJSON *tell_progress(const struct ask *ask)
{
	const struct robot_job *job = last_job(ask->robot);
	cJSON *reply = cJSON_CreateObject();

	json_printf(reply, "jobId", JOB_PREFIX "%d", job->number);
	json_printf(reply, "jobStatus", "%d", (int)job->status);
	json_printf(reply, "unitCount", "%d", job->count);
	json_printf(reply, "unitFinish", "%d", job->done);
	cJSON *results = cJSON_AddArrayToObject(reply, "result");

	for (int i = 0; i < job->count; i++)
		add_time(ask, add_result(results, job, i, "已检查"), "jobResultTime",
			 job->times[i]);
	return reply;
}

static void add_verdicts(const struct ask *ask, const struct robot_job *job, cJSON *reply)
{
	cJSON *conclusions = cJSON_AddArrayToObject(reply, "conclusion");
	cJSON *results = cJSON_AddArrayToObject(reply, "result");

	for (int i = 0; i < job->count; i++) {
		const struct unit *unit = &units[job->first + i];
		bool wrong = job->readings[i] > unit->limit;
		cJSON *result = add_result(results, job, i, wrong ? "异常" : "正常");
		char *conclusion = xformat("%s异常", unit->type);

		json_printf(result, "unitType", "%s", unit->type);
		json_printf(result, "unitThreshold", "大于 %.0f", unit->limit);
		json_printf(result, "unitPhoto", "%s", wrong ? "/Monitor/upload/00258.jpg" : "");
		add_time(ask, result, "unitTime", job->times[i]);
		if (wrong)
			cJSON_AddItemToArray(conclusions, cJSON_CreateString(conclusion));
		free(conclusion);
	}
	json_printf(reply, "unitWrong", "%d", cJSON_GetArraySize(conclusions));
}

static cJSON *tell_result(const struct ask *ask)
{
	long number = 0;

	if (!text_starts(ask->data, JOB_PREFIX) ||
	    !text_to_integer(ask->data + strlen(JOB_PREFIX), &number) || number < 1 ||
	    ask->robot->jobs[number % ROBOT_JOBS].number != number)
		return cJSON_CreateString("-3");
	const struct robot_job *job = &ask->robot->jobs[number % ROBOT_JOBS];
	cJSON *reply = cJSON_CreateObject();

	json_printf(reply, "scheduleName", "%s", job->name);
	json_printf(reply, sim_is(ask->sim, "shape", "text") ? "unitCount" : "unitTotal", "%d",
		    job->count);
	json_printf(reply, "unitFinish", "%d", job->done);
	json_printf(reply, "unitCancel", "%d",
		    job->status == JOB_CANCELLED ? job->count - job->done : 0);
	add_time(ask, reply, "startTime", job->started);
	add_time(ask, reply, "stopTime", job->ended);
	add_verdicts(ask, job, reply);
	return reply;
}

static cJSON *list_cabinets(UNUSED const struct ask *ask)
{
	cJSON *list = cJSON_CreateArray();

	for (int i = 0; i < CABINETS; i++)
		add_cabinet(add_object(list), i);
	return list;
}

static cJSON *list_units(const struct ask *ask)
{
	bool nested = sim_is(ask->sim, "shape", "text");
	cJSON *list = cJSON_CreateArray(), *entry = NULL, *members = NULL;

	for (int i = 0; i < ROBOT_UNITS; i++) {
		if (!nested || i % PER_CABINET == 0) {
			entry = add_object(list);
			add_cabinet(entry, i / PER_CABINET);
			members = nested ? cJSON_AddArrayToObject(entry, "units") : NULL;
		}
		add_unit(members ? add_object(members) : entry, i);
	}
	return list;
}

static cJSON *switch_patrol(const struct ask *ask)
{
	if (suffers(ask->sim, ask->robot, "robot-missing") || !within(ask, 0, 2))
		return cJSON_CreateString("500");
	if (!sim_faulty(ask->sim, "lying")) {
		ask->robot->patrols = !ask->number;
		sim_event(ask->sim, "patrol", "robot %d patrol %s", ask->robot->id,
			  ask->number ? "off" : "on");
	}
	return cJSON_CreateString("200");
}

static cJSON *control_motion(const struct ask *ask)
{
	if (suffers(ask->sim, ask->robot, "robot-fault") || !within(ask, 0, COUNT(motions)))
		return cJSON_CreateString("0");
	if (inspecting(ask->robot))
		return cJSON_CreateString("-1");
	if (ask->number ? !sim_faulty(ask->sim, "lying") : !sim_faulty(ask->sim, "runaway"))
		set_motion(ask->sim, ask->robot, (int)ask->number);
	return cJSON_CreateString("200");
}

static cJSON *tell_sensors(const struct ask *ask)
{
	static const char *const keys[] = { "rbtStatusThermal",	  "rbtRiseCoder",
					    "rbtSlideDriver",	  "rbtStatusCamera",
					    "rbtStatusDischarge", "rbtStatusYawDriver" };
	cJSON *reply = cJSON_CreateObject();
	size_t count = COUNT(keys) - ask->robot->id % 2; /* the set varies between robots */

	for (size_t i = 0; i < count; i++)
		json_printf(reply, keys[i], "%d",
			    i || !suffers(ask->sim, ask->robot, "sensor-fault"));
	json_printf(reply, "robotIp", "192.0.2.%d0", ask->robot->id);
	return reply;
}

static cJSON *tell_position(const struct ask *ask)
{
	cJSON *reply = cJSON_CreateObject();

	json_printf(reply, "slide", "%.0f", ask->robot->slide);
	json_printf(reply, "rise", "%.0f", ask->robot->rise);
	json_printf(reply, "speed", "%.0f", ask->robot->speed);
	json_printf(reply, "posTime", "%s", sim_date(ask->sim, 0).text);
	return reply;
}

static const struct {
	int did;
	cJSON *(*answer)(const struct ask *ask);
} requests[] = {
	{ 16501, list_robots },	    { 16502, tell_status },   { 16503, list_plans },
	{ 16504, start_plan },	    { 16505, cancel_job },    { 16506, tell_progress },
	{ 16507, tell_result },	    { 16508, list_cabinets }, { 16509, list_units },
	{ 16510, inspect_cabinet }, { 16511, switch_patrol }, { 16512, control_motion },
	{ 16513, tell_sensors },    { 16514, inspect_unit },  { 16515, tell_position },
};

cJSON *sim_robots_answer(struct sim *sim, struct sim_robots *robots, int did, int id,
			 const char *data)
{
	struct ask ask = { .sim = sim, .robots = robots, .data = data };
	cJSON *reply = NULL;

	if (!text_to_integer(data, &ask.number))
		ask.number = -1;
	if (id >= 1 && id <= robots->count)
		ask.robot = &robots->robots[id - 1];
	for (size_t i = 0; i < COUNT(requests); i++) {
		if (requests[i].did != did)
			continue;
		if (ask.robot || requests[i].answer == list_robots)
			reply = requests[i].answer(&ask);
		else if (requests[i].answer == switch_patrol)
			reply = cJSON_CreateString("500");
	}
	return reply;
}
