/*
 * Many devices on one link, each with points from a file of its own. The driver speaks lines:
 * "3?level" asks unit 3, "3!limit=7" writes, and "3:level=42" answers either.
 */
#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/commission/snapshot.h"
#include "backend/core/bus.h"
#include "backend/core/crowd.h"
#include "backend/loop/task.h"
#include "backend/site/select.h"
#include "backend/site/site_file.h"
#include "backend/site/url.h"
#include "backend/store/capture.h"
#include "backend/store/replay.h"
#include "tests/unit/bench_site.h"

enum {
	DEAD_UNIT = 9,
	MOST_ROWS = 4,
	ANSWER_TIME = 20,
	PATIENCE = 200,
};

/* The far end: every unit but the dead one answers, and reads 100 times its number. */
static struct {
	struct link *link;
	struct timer answering;
	char answer[64];
	int opened, collisions, asked[DEAD_UNIT + 1], limit;
} wire;

static void answer(void *context UNUSED)
{
	link_bytes(wire.link, wire.answer, strlen(wire.answer));
}

static void wire_open(struct link *link)
{
	wire.link = link;
	wire.opened++;
	link_opened(link);
}

static void wire_close(struct link *link UNUSED, bool orderly UNUSED)
{
	timer_stop(&wire.answering);
}

static bool wire_send(struct link *link, const char *topic UNUSED, const void *data,
		      size_t length UNUSED)
{
	char name[16];
	int unit;

	assert_true(sscanf(data, "%d%*c%15[a-z]=%d", &unit, name, &wire.limit) >= 2);
	wire.collisions += timer_running(&wire.answering);
	wire.asked[unit]++;
	if (unit == DEAD_UNIT)
		return true;
	snprintf(wire.answer, sizeof wire.answer, "%d:%s=%d", unit, name,
		 strcmp(name, "limit") ? 100 * unit : wire.limit);
	timer_start(&wire.answering, link->site->loop, ANSWER_TIME, answer, NULL);
	return true;
}

static const struct transport wire_transport = { "wire", wire_open, wire_close, wire_send, NULL };
REGISTER(transports, wire_transport);

static bool claim(struct frame *frame, struct buffer *masked UNUSED)
{
	char *sign;

	frame->device =
		bus_device(frame->link, "%ld", strtol((const char *)frame->data, &sign, 10));
	frame->role = *sign == ':' ? FRAME_REPLY : *sign == '?' ? FRAME_QUERY : FRAME_COMMAND;
	return true;
}

static void receive(const struct frame *frame)
{
	char name[16];
	int value;

	if (sscanf((const char *)frame->data, "%*d:%15[a-z]=%d", name, &value) != 2)
		return;
	point_update(frame->device, value_number(value), "%s", name);
	device_deliver(frame->device, frame);
}

static void read_all(struct request *request)
{
	for (const struct point_def *def = request->device->defs; def->name; def++) {
		char line[32];

		snprintf(line, sizeof line, "%s?%s",
			 options_text(&request->device->options, "unit"), def->name);
		if (!request_ask(request, NULL, line, strlen(line)) ||
		    !request_receive(request, PATIENCE))
			return;
	}
	request_answered(request);
}

static void write_one(struct request *request)
{
	const struct argument *argument = request->args.items[0];
	char line[32];

	snprintf(line, sizeof line, "%s!%s=%s", options_text(&request->device->options, "unit"),
		 argument->name, argument->text);
	if (guard_pass(request, &(struct change){ 0 }) &&
	    request_write(request, NULL, line, strlen(line)) && request_receive(request, PATIENCE))
		request_end(request, OUTCOME_CONFIRMED, "%s", "");
}

struct register_map {
	struct point_def rows[MOST_ROWS + 1];
	char names[MOST_ROWS][16], units[MOST_ROWS][8];
};

/* A map has lines of "NAME UNIT MAX". A point with a MAX above 0 is a setting. */
static bool load(struct device *device, struct error *err)
{
	const char *path = options_given(&device->options, "map");
	FILE *file = path ? fopen(path, "r") : NULL;
	int max;

	if (!file)
		return !path || fail(err, ERR_FILE, "no map at %s", path);
	struct register_map *map = xcalloc(1, sizeof *map);

	for (int i = 0;
	     i < MOST_ROWS && fscanf(file, "%15s %7s %d", map->names[i], map->units[i], &max) == 3;
	     i++)
		map->rows[i] =
			(struct point_def){ .name = map->names[i],
					    .unit = map->units[i],
					    .spec = { SPEC_INTEGER, 0, max },
					    .flags = max ? POINT_WRITABLE | POINT_SETTING : 0 };
	fclose(file);
	device_define_points(device, map->rows, free, map);
	return true;
}

static const struct kind line_kind = { .name = "line" };
static const struct kind meter_kind = {
	.name = "meter",
	.points = (const struct point_def[]){ { .name = "raw" }, { 0 } },
	.bus_option = "unit",
	.bus = &line_kind,
	.load = load,
	.poll_period = SECOND,
	.poll = read_all,
	.get = read_all,
	.set = write_one,
};
static const struct driver meter_driver = {
	.name = "meter",
	.kinds = (const struct kind *const[]){ &meter_kind, NULL },
	.schemes = (const struct scheme[]){ { "meter", "wire", 502, &meter_kind, "meter://HOST" },
					    { 0 } },
	.options =
		(const struct option_def[]){
			{ .name = "unit", .spec = { SPEC_INTEGER, 1, DEAD_UNIT }, .fallback = "1" },
			{ .name = "map", .spec = { SPEC_FILE }, .per_device = true },
			{ 0 },
		},
	.claim = claim,
	.receive = receive,
};
REGISTER(drivers, meter_driver);

static const char site_text[] =
	"[device tank]\nurl = meter://line\nmap = tank.map\nbaud = 9600\n"
	"[device flow]\nurl = meter://line:502?unit=02\npoll = 2\nread_only = on\nmap = tank.map\n"
	"[device dead]\nurl = meter://line\nunit = 9\n";
static char folder[] = "/tmp/fieldcon-bus-XXXXXX";
static struct site *site;
static struct error err;

static void write_file(const char *path, const char *text)
{
	FILE *file = fopen(path, "w");

	assert_non_null(file);
	fputs(text, file);
	fclose(file);
}

static struct device *device(const char *word)
{
	return site_find_device(site, word);
}

static void close_site(void)
{
	struct loop *loop = site->replaying ? NULL : site->loop;

	site_free(site);
	if (loop)
		loop_free(loop);
}

static int open_site(void **state UNUSED)
{
	memset(&wire, 0, sizeof wire);
	site = site_new(loop_new_virtual(BENCH_WALL));
	return !site_load_text(site, "./site.ini", site_text, &err);
}

static int tear_down(void **state UNUSED)
{
	close_site();
	return 0;
}

static enum outcome set(const char *name, char *word)
{
	struct client *client = client_join(site, "tester", (struct asker){ 0 });
	struct list requests = { 0 };

	client->yes = true;
	if (!request_new_sets(device(name), 1, &word, &requests, &err)) {
		client_leave(client);
		return OUTCOME_INVALID;
	}
	struct request *request = requests.items[0];

	request_set_client(request, client);
	request_submit(request, request_keep);
	loop_advance(site->loop, SECOND);
	enum outcome outcome = request->outcome;

	list_free(&requests, request_free);
	client_leave(client);
	return outcome;
}

static void assert_the_site_of_the_file(void)
{
	assert_int_equal(site->links.count, 1);
	assert_int_equal(site->devices.count, 3);
	assert_string_equal(device("tank")->id, "meter://line?unit=1");
	assert_string_equal(device("flow")->id, "meter://line?unit=2");
	assert_ptr_equal(device("meter://line"), device("tank"));
	assert_ptr_equal(device("meter://line:502?unit=9"), device("dead"));
	assert_string_equal(options_text(&device("dead")->options, "baud"), "9600");
	assert_true(options_bool(&device("flow")->options, "read_only"));
	assert_false(options_bool(&device("tank")->options, "read_only"));
}

TEST(urls_that_differ_in_the_unit_share_a_link)
{
	assert_the_site_of_the_file();
	assert_null(device("meter://line?unit=3"));
	assert_true(device_matches(device("flow"), "meter://line?unit=2"));
	assert_false(device_matches(device("tank"), "meter://line?unit=2"));
	assert_non_null(site_connect(site, "flow=meter://line?unit=2&poll=2s", &err));
	assert_null(site_connect(site, "meter://line?unit=2&poll=5", &err));
	assert_non_null(strstr(err.text, "in the site already"));
	assert_null(site_connect(site, "meter://line?unit=3&baud=19200", &err));
	assert_non_null(strstr(err.text, "another value of baud"));
	assert_null(site_connect(site, "tank=meter://line?unit=3", &err));
	assert_null(site_connect(site, "meter://line?unit=3&map=none.map", &err));
	assert_non_null(strstr(err.text, "no map at"));
	assert_the_site_of_the_file();
}

TEST(each_keeps_its_period_and_health_beside_a_dead_one)
{
	site_start(site);
	loop_advance(site->loop, 2 * MINUTE - SECOND / 2);
	assert_int_equal(wire.opened, 1);
	assert_int_equal(wire.collisions, 0);
	assert_int_equal(wire.asked[1], 2 * 120);
	assert_int_equal(wire.asked[2], 2 * 60);
	assert_true(point_good(device("tank"), "level")->value.number == 100);
	assert_true(point_good(device("flow"), "level")->value.number == 200);
	assert_int_equal(device_health(device("tank")), HEALTH_ONLINE);
	assert_int_equal(device_health(device("dead")), HEALTH_WAITING);
	assert_true(bench_findings(device("dead"), "no-answer"));
	assert_false(bench_findings(device("tank"), "no-answer"));
	link_failed(wire.link, STEP_ANSWER, "unplugged");
	assert_int_equal(site->alarms.count, 1);
	assert_int_equal(point_find(device("flow"), "level")->quality, QUALITY_OFFLINE);
}

TEST(a_device_has_the_points_of_its_own_file)
{
	site_start(site);
	assert_int_equal(set("tank", "limit=7"), OUTCOME_CONFIRMED);
	assert_int_equal(set("flow", "limit=8"), OUTCOME_BLOCKED);
	assert_int_equal(set("tank", "limit=51"), OUTCOME_INVALID);
	assert_non_null(strstr(err.text, "0..50"));
	assert_int_equal(set("tank", "limt=1"), OUTCOME_INVALID);
	assert_non_null(strstr(err.text, "limit"));
	assert_int_equal(set("dead", "limit=1"), OUTCOME_INVALID);
	assert_int_equal(wire.limit, 7);
	assert_int_equal(wire.collisions, 0);
	assert_string_equal(point_unit(point_find(device("tank"), "level")), "cm");
	assert_true(device_has_points(device("tank"), POINT_SETTING));
	assert_false(device_has_points(device("dead"), POINT_SETTING));

	struct request *request = request_new_get(device("tank"), 0, NULL, &err);
	cJSON *snapshot = snapshot_new(site);

	request_submit(request, request_keep);
	loop_advance(site->loop, SECOND);
	assert_true(json_get(json_get(snapshot_add(snapshot, request), "settings"), "limit")
			    ->valuedouble == 7);
	cJSON_Delete(snapshot);
	request_free(request);
}

TEST(a_new_table_takes_over_the_points_that_were_read)
{
	static const struct point_def rows[] = { { .name = "level", .unit = "m" }, { 0 } };

	site_start(site);
	loop_advance(site->loop, SECOND / 2);
	device_define_points(device("tank"), rows, NULL, NULL);
	assert_string_equal(point_unit(point_find(device("tank"), "level")), "m");
	assert_null(point_good(device("tank"), "level"));
	assert_null(device_point(device("tank"), "limit"));
}

TEST(devices_come_and_go_while_the_bus_runs)
{
	site_start(site);
	struct device *tank = device("tank");

	loop_advance(site->loop, SECOND / 2);
	device_remove(tank);
	assert_non_null(site_connect(site, "late=meter://line?unit=3", &err));
	wire.asked[1] = 0;
	loop_advance(site->loop, 5 * SECOND);
	assert_true(tank->gone);
	assert_null(device("tank"));
	assert_int_equal(wire.asked[1], 0);
	assert_int_equal(wire.opened, 1);
	assert_true(point_good(device("late"), "raw")->value.number == 300);
	device_remove(device("late"));
	device_remove(device("flow"));
	assert_int_equal(site->links.count, 1);
	device_remove(device("dead"));
	assert_int_equal(site->links.count + site->devices.count, 0);
}

TEST(read_only_stays_with_its_unit)
{
	site_start(site);
	loop_advance(site->loop, SECOND / 2);
	device_remove(device("flow"));
	assert_non_null(site_connect(site, "again=meter://line?unit=2&map=tank.map", &err));
	assert_int_equal(set("again", "limit=8"), OUTCOME_BLOCKED);
	assert_int_equal(set("tank", "limit=7"), OUTCOME_CONFIRMED);
}

TEST(a_saved_site_opens_as_it_was)
{
	char *path = NULL;

	assert_true(site_save(site, "./saved.ini", &path, &err));
	close_site();
	site = site_new(loop_new_virtual(BENCH_WALL));
	assert_string_equal(site_load(site, path, &err) ? "" : err.text, "");
	assert_the_site_of_the_file();
	assert_non_null(device_point(device("tank"), "limit"));
	free(path);
}

static void trouble(void *context UNUSED, bool damaged UNUSED, const char *text)
{
	assert_string_equal(text, "");
}

static void record(void *writer, const struct notice *notice)
{
	if (notice->frame)
		capture_add_frame(writer, notice->frame);
	else
		capture_add_state(writer, notice->link, notice->link->state, NULL,
				  loop_now(site->loop), loop_wall(site->loop));
}

TEST(a_capture_replays_each_device_of_the_bus)
{
	struct capture_writer writer = { .site = site };

	capture_begin(&writer, loop_now(site->loop), loop_wall(site->loop));
	site_listen(site, NOTICE_FRAME | NOTICE_LINK, record, &writer);
	site_start(site);
	loop_advance(site->loop, SECOND);
	assert_non_null(site_connect(site, "meter://line?unit=3", &err));
	loop_advance(site->loop, SECOND);
	write_file("bus.jsonl", writer.out.data);
	close_site();
	capture_writer_free(&writer);

	site = site_new(NULL);
	struct replay *replay = replay_open(site, "bus.jsonl", trouble, NULL, &err);

	replay_prepare(replay);
	assert_the_site_of_the_file();
	for (int round = 0; round < 2; round++) {
		while (replay_advance(replay, FOREVER))
			;
		assert_int_equal(site->devices.count, 4);
		assert_true(point_good(device("flow"), "level")->value.number == 200);
		assert_true(point_good(device("meter://line?unit=3"), "raw")->value.number == 300);
		assert_int_equal(device_health(device("dead")), HEALTH_WAITING);
		assert_true(replay_rewind(replay, 0, &err));
	}
	replay_close(replay);
}

static void run_at_once(void *requests)
{
	crowd_run(requests, false);
}

static void run_by_turns(void *requests)
{
	crowd_run(requests, true);
}

/* Returns how many were answered. *most is the greatest number that were in flight. */
static size_t ask_many(void (*run)(void *), size_t count, int64_t timeout, size_t *most)
{
	struct list requests = { 0 };
	size_t answered = 0;

	while (requests.count < count) {
		struct request *request = request_new_get(device("tank"), 0, NULL, &err);

		request->timeout = timeout;
		list_add(&requests, request);
	}
	task_start(site->loop, run, &requests);
	*most = 0;
	LIST_EACH (&requests, const struct request, request) {
		while (!request->finished) {
			size_t gets = 0;

			loop_advance(site->loop, ANSWER_TIME);
			LIST_EACH (&site->requests, const struct request, running)
				gets += running->type == REQUEST_GET;
			*most = MAX(*most, gets);
		}
		answered += request->outcome == OUTCOME_ANSWERED;
	}
	loop_advance(site->loop, ANSWER_TIME);
	list_free(&requests, request_free);
	return answered;
}

TEST(only_so_many_of_a_crowd_run_at_once)
{
	size_t most;

	assert_int_equal(ask_many(run_at_once, 600, MINUTE, &most), 600);
	assert_int_equal(most, CROWD_AT_ONCE);
}

TEST(by_turns_the_time_of_each_runs_from_its_turn_on_the_bus)
{
	size_t most;

	assert_int_equal(ask_many(run_by_turns, 100, SECOND, &most), 100);
	assert_int_equal(most, 1);
	assert_true(ask_many(run_at_once, 100, SECOND, &most) < 100);
}

static int enter_folder(void **state UNUSED)
{
	if (!mkdtemp(folder) || chdir(folder))
		return 1;
	write_file("tank.map", "level cm 0\nlimit cm 50\n");
	return 0;
}

static int leave_folder(void **state UNUSED)
{
	unlink("tank.map");
	unlink("saved.ini");
	unlink("bus.jsonl");
	return rmdir(folder);
}

#define BUS_TEST(name) cmocka_unit_test_setup_teardown(name, open_site, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		BUS_TEST(urls_that_differ_in_the_unit_share_a_link),
		BUS_TEST(each_keeps_its_period_and_health_beside_a_dead_one),
		BUS_TEST(a_device_has_the_points_of_its_own_file),
		BUS_TEST(a_new_table_takes_over_the_points_that_were_read),
		BUS_TEST(devices_come_and_go_while_the_bus_runs),
		BUS_TEST(read_only_stays_with_its_unit),
		BUS_TEST(only_so_many_of_a_crowd_run_at_once),
		BUS_TEST(by_turns_the_time_of_each_runs_from_its_turn_on_the_bus),
		BUS_TEST(a_saved_site_opens_as_it_was),
		BUS_TEST(a_capture_replays_each_device_of_the_bus),
	};

	return cmocka_run_group_tests(tests, enter_folder, leave_folder);
}
