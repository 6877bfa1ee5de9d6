#include "tests/unit/unit.h"

#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/monitor/timeline.h"
#include "backend/store/journal.h"
#include "tests/unit/bench_site.h"

struct bench {
	char folder[32];
	char *path;
	struct loop *loop;
	struct link *link;
	struct journal *journal;
	cJSON *rows;
	bool fetched;
	int warnings;
};

static void warn(void *context, enum journal_trouble trouble UNUSED, const char *text UNUSED)
{
	((struct bench *)context)->warnings++;
}

static int set_up(void **state)
{
	struct bench *bench = xcalloc(1, sizeof *bench);

	snprintf(bench->folder, sizeof bench->folder, "/tmp/journal-XXXXXX");
	bench->path = xformat("%s/journal.db", mkdtemp(bench->folder));
	bench->loop = loop_new();
	bench->link = bench_open("mqtt://127.0.0.1");
	bench->link->site->replaying = false;
	bench->journal = journal_open(bench->link->site, bench->loop, bench->path, warn, bench);
	journal_keep_alarms(bench->journal);
	*state = bench;
	return 0;
}

static int tear_down(void **state)
{
	struct bench *bench = *state;

	journal_close(bench->journal);
	bench->link->site->replaying = true;
	bench_close(bench->link);
	loop_free(bench->loop);
	cJSON_Delete(bench->rows);
	unlink(bench->path);
	rmdir(bench->folder);
	free(bench->path);
	free(bench);
	return 0;
}

static void on_rows(void *context, cJSON *rows, const struct error *err UNUSED)
{
	struct bench *bench = context;

	cJSON_Delete(bench->rows);
	bench->rows = rows;
	bench->fetched = true;
}

static int count(struct bench *bench, struct journal_filter filter)
{
	bench->fetched = false;
	journal_fetch(bench->journal, &filter, on_rows, bench);
	while (!bench->fetched)
		loop_once(bench->loop, FOREVER);
	assert_non_null(bench->rows);
	return cJSON_GetArraySize(bench->rows);
}

static void badge(struct bench *bench, const char *person)
{
	cJSON *fields = cJSON_Parse("{\"device_time\":\"2026-03-01T07:00:00.000Z\"}");

	cJSON_AddStringToObject(fields, "person", person);
	device_event(device_open(bench->link, "door:gate/1"), "door-record", fields, "%s came in",
		     person);
}

TEST(a_door_record_is_kept_once_and_its_text_stays_text)
{
	struct bench *bench = *state;
	const char *name = "x'); DROP TABLE entries; --";

	badge(bench, name);
	badge(bench, "other");
	badge(bench, name);
	assert_int_equal(count(bench, (struct journal_filter){ .kinds = JOURNAL_RECORD }), 2);
	assert_int_equal(count(bench, (struct journal_filter){ .search = name }), 1);
	assert_string_equal(json_string(bench->rows->child, "person"), name);
	assert_string_equal(json_string(bench->rows->child, "time"), "2026-03-01T07:30:00.000Z");
}

TEST(another_clients_write_is_a_kind_of_its_own_and_not_in_our_name)
{
	struct bench *bench = *state;
	const char *control = "{\"DEVICE_ID\":\"5001\",\"ID\":\"5\",\"DATA\":\"0\"}";

	timeline_start(bench->link->site);
	bench_publish(bench->link, "EC_GW/S2C/C5/gate", control);
	bench_publish(bench->link, "EC_GW/S2C/C1/gate", control);
	bench_publish(bench->link, "EC_GW/S2C/C3/gate", control);
	bench_publish(bench->link, "EC_GW/S2C/C9/gate", control);
	timeline_stop(bench->link->site);
	assert_int_equal(count(bench, (struct journal_filter){ .kinds = JOURNAL_COMMAND }), 0);
	assert_int_equal(count(bench, (struct journal_filter){ .kinds = JOURNAL_FOREIGN }), 1);
	assert_string_equal(json_string(bench->rows->child, "topic"), "EC_GW/S2C/C5/gate");
	assert_string_equal(json_string(bench->rows->child, "device"), "gw:gate");
	assert_string_equal(json_string(bench->rows->child, "user"), "");
}

TEST(a_replay_adds_no_history_and_creates_no_file)
{
	struct bench *bench = *state;

	bench->link->site->replaying = true;
	badge(bench, "someone");
	alarm_raise(bench->link->site, bench->link->device, "flood", "water");
	assert_int_equal(count(bench, (struct journal_filter){ 0 }), 0);
	assert_int_equal(access(bench->path, F_OK), -1);
}

TEST(an_alarm_that_never_cleared_stands_unless_it_begins_under_our_eyes)
{
	struct bench *bench = *state;
	struct site *site = bench->link->site;
	struct device *device = bench->link->device;
	struct notice again = { .type = NOTICE_ALARM, .device = device, .what = "raised" };

	alarm_raise(site, device, "flood", "water");
	again.alarm = alarm_find(site, device, "flood");
	site_notify(site, &again);
	site_notify(site, &again);
	assert_int_equal(count(bench, (struct journal_filter){ .state = "raised" }), 1);
	assert_int_equal(count(bench, (struct journal_filter){ .state = "standing" }), 1);
	loop_advance(site->loop, MINUTE);
	site_notify(site, &again);
	assert_int_equal(
		count(bench, (struct journal_filter){ .state = "raised", .search = "water" }), 2);
}

TEST(a_flood_against_a_locked_journal_is_bounded_and_confessed)
{
	enum {
		FLAPS = 30000
	};
	struct bench *bench = *state;
	struct site *site = bench->link->site;
	sqlite3 *other;

	sqlite3_open(bench->path, &other);
	assert_int_equal(sqlite3_exec(other, "BEGIN EXCLUSIVE", NULL, NULL, NULL), SQLITE_OK);
	for (int i = 0; i < FLAPS; i++) {
		alarm_raise(site, bench->link->device, "flood", "water");
		alarm_clear(site, bench->link->device, "flood");
	}
	badge(bench, "someone");
	while (!bench->warnings)
		loop_once(bench->loop, FOREVER);
	assert_true(alarm_find(site, NULL, "journal")->active);
	sqlite3_close(other);
	while (alarm_find(site, NULL, "journal")->active)
		loop_once(bench->loop, FOREVER);
	assert_int_equal(count(bench, (struct journal_filter){ .search = "water" }), 10000);
	assert_int_equal(count(bench, (struct journal_filter){ .search = "left out" }), 1);
	assert_int_equal(count(bench, (struct journal_filter){ .kinds = JOURNAL_RECORD }), 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(
			an_alarm_that_never_cleared_stands_unless_it_begins_under_our_eyes, set_up,
			tear_down),
		cmocka_unit_test_setup_teardown(a_door_record_is_kept_once_and_its_text_stays_text,
						set_up, tear_down),
		cmocka_unit_test_setup_teardown(
			another_clients_write_is_a_kind_of_its_own_and_not_in_our_name, set_up,
			tear_down),
		cmocka_unit_test_setup_teardown(a_replay_adds_no_history_and_creates_no_file,
						set_up, tear_down),
		cmocka_unit_test_setup_teardown(
			a_flood_against_a_locked_journal_is_bounded_and_confessed, set_up,
			tear_down),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
