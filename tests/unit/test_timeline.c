/* What becomes an event, how it is worded, and what folds. */
#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "backend/monitor/timeline.h"
#include "backend/monitor/timeline_fold.h"
#include "tests/unit/bench_site.h"

#define BASE "/sys/P/D/"
#define STOP "{\"productKey\":\"P\",\"deviceId\":\"D\",\"data\":{\"CycleSet\":5}}"

static struct link *bench;
static struct site *site;

static void open_on(const char *url)
{
	bench = bench_open(url);
	site = bench->site;
	timeline_start(site);
}

static int open_bench(void **state UNUSED)
{
	open_on("mqtt://broker");
	return 0;
}

static int close_bench(void **state UNUSED)
{
	timeline_stop(site);
	bench_close(bench);
	return 0;
}

static void report(int status, int volts)
{
	char *text = xformat("{\"productKey\":\"P\",\"deviceId\":\"D\","
			     "\"data\":{\"PumpStatus\":%d,\"Ua\":%d}}",
			     status, volts);

	bench_publish(bench, BASE "telemetry/real_time_data", text);
	free(text);
}

static struct device *pump(void)
{
	return device_open(bench, "pump:P/D");
}

/* Each event passes through its stored form, which must lose nothing. */
static char *told(enum timeline_kind only, bool fold)
{
	struct list recent = { 0 };
	struct list events = { 0 };
	struct list rows = { 0 };
	struct buffer text = { 0 };

	timeline_recent(site, 0, &recent);
	LIST_EACH (&recent, struct timeline_event, event) {
		cJSON *stored = timeline_event_store(event);

		list_add(&events, timeline_event_load(stored));
		cJSON_Delete(stored);
	}
	timeline_settle(&events);
	timeline_rows(&events, fold, &rows);
	LIST_EACH (&rows, struct timeline_row, row) {
		if (row->first->kind == only) {
			timeline_row_word(&text, row);
			buffer_add_byte(&text, '\n');
		}
	}
	list_free(&rows, free);
	list_free(&events, free);
	list_free(&recent, free);
	return buffer_take(&text);
}

static void assert_told(enum timeline_kind kind, const char *expected)
{
	char *text = told(kind, true);

	assert_string_equal(text, expected);
	free(text);
}

TEST(a_state_is_an_event_and_a_drifting_measurement_is_not)
{
	report(2, 2200);
	report(2, 2210);
	assert_int_equal(timeline_serial(site), 0);
	report(1, 2190);
	assert_told(TIMELINE_CHANGE, "PumpStatus  running → stopped  (no command before it)\n");
}

TEST(values_of_no_declared_type_are_judged_by_their_form)
{
	const struct value pairs[][2] = {
		{ value_number(0), value_number(1) },
		{ value_number(1), value_number(2) },
		{ value_text("idle"), value_text("busy") },
		{ value_text("2026-03-01 07:30"), value_text("2026-03-01 07:31") },
		{ value_text("-3.5"), value_text("-3.6") },
		{ value_number(3), value_none() },
	};

	for (size_t i = 0; i < 2 * COUNT(pairs); i++)
		point_update(pump(), pairs[i / 2][i % 2], "v%zu", i / 2);
	assert_told(TIMELINE_CHANGE, "v0  0 → 1  (no command before it)\n"
				     "v2  idle → busy  (no command before it)\n");
}

TEST(a_secret_is_masked_before_and_after)
{
	point_update(pump(), value_text("hunter2"), "password");
	point_update(pump(), value_text("hunter3"), "password");
	assert_told(TIMELINE_CHANGE,
		    "password  " SECRET_MASK " → " SECRET_MASK "  (no command before it)\n");
}

TEST(a_change_says_whose_write_came_before_it)
{
	report(2, 0);
	loop_advance(site->loop, SECOND);
	bench_publish(bench, BASE "config/set", STOP);
	/* However long the next report takes. */
	loop_advance(site->loop, 5 * MINUTE);
	report(1, 0);
	loop_advance(site->loop, 5 * MINUTE);
	report(2, 0);
	bench_sent(bench, BASE "config/set", STOP, strlen(STOP));
	report(1, 0);
	link_set_state(bench, LINK_DOWN, "closed by the broker");
	loop_advance(site->loop, 2 * MINUTE);
	link_set_state(bench, LINK_CONNECTING, NULL);
	link_set_state(bench, LINK_DOWN, "refused");
	loop_advance(site->loop, 2 * MINUTE);
	link_set_state(bench, LINK_UP, NULL);
	report(2, 0);
	assert_told(TIMELINE_CHANGE,
		    "PumpStatus  running → stopped  (after another client's write)\n"
		    "PumpStatus  stopped → running  (no command before it)\n"
		    "PumpStatus  running → stopped  (after our command)\n"
		    "PumpStatus  stopped → running  (while it was not heard)\n");
	assert_told(TIMELINE_LINK, "link down for 4 min: closed by the broker\nlink up\n");
	assert_told(TIMELINE_ALARM, "");
}

TEST(other_clients_cannot_be_seen_on_a_link_of_its_own)
{
	close_bench(NULL);
	open_on("relay://board");
	point_update(bench->device, value_bool(false), "in.3");
	point_annotate(point_find(bench->device, "in.3"), "Smoke detector", NULL);
	point_update(bench->device, value_bool(true), "in.3");
	assert_told(TIMELINE_CHANGE,
		    "in.3 Smoke detector  off → on  (other clients cannot be seen)\n");
}

TEST(polls_acknowledgements_and_retained_commands_are_no_writes)
{
	bench_publish(bench, BASE "telemetry/get", STOP);
	bench_publish(bench, BASE "telemetry/result", STOP);
	link_message(bench, BASE "config/set", STOP, strlen(STOP), true);
	bench_publish(bench, BASE "config/set", "");
	assert_told(TIMELINE_FOREIGN, "");
	bench_publish(bench, BASE "config/set", STOP);
	char *text = told(TIMELINE_FOREIGN, true);

	assert_non_null(strstr(text, "another client: "));
	assert_non_null(strstr(text, "CycleSet"));
	free(text);
}

TEST(a_further_echo_of_our_write_is_not_foreign_but_a_later_repeat_is)
{
	bench_sent(bench, BASE "config/set", STOP, strlen(STOP));
	loop_advance(site->loop, SECOND);
	bench_publish(bench, BASE "config/set", STOP);
	assert_told(TIMELINE_FOREIGN, "");
	loop_advance(site->loop, 5 * SECOND);
	bench_publish(bench, BASE "config/set", STOP);
	assert_told(TIMELINE_FOREIGN, "another client: write settings: CycleSet 5\n");
}

static void flap(int times, int64_t pause)
{
	for (int i = 0; i < times; i++) {
		loop_advance(site->loop, pause);
		point_update(pump(), value_bool(point_find(pump(), "door")->value.number == 0),
			     "door");
	}
}

TEST(chatter_folds_into_one_row_until_someone_writes)
{
	point_update(pump(), value_bool(false), "door");
	flap(13, 10 * SECOND);
	bench_publish(bench, BASE "config/set", STOP);
	flap(1, SECOND);
	assert_told(TIMELINE_CHANGE, "door  off → on  (13 times in 2 min; last: on)\n"
				     "door  on → off  (after another client's write)\n");
}

TEST(a_flood_is_counted_whole_and_in_order)
{
	struct list events = { 0 };
	unsigned long count = 0;
	int64_t time = 0;

	point_update(pump(), value_bool(false), "door");
	flap(30000, 10);
	timeline_note(site, NULL, "ann", "tapped the contact");
	timeline_recent(site, 0, &events);
	assert_in_range(events.count, TIMELINE_BURST, TIMELINE_BURST + 35);
	LIST_EACH (&events, struct timeline_event, event) {
		assert_true(event->time >= time);
		time = event->time;
		count += event->kind == TIMELINE_CHANGE ? MAX(event->count, 1U) : 0;
	}
	assert_int_equal(count, 30000);
	list_free(&events, free);
	assert_told(TIMELINE_NOTE, "note by ann: tapped the contact\n");
}

TEST(a_finding_that_goes_on_is_one_event)
{
	for (int i = 0; i < 4; i++) {
		loop_advance(site->loop, i == 3 ? HOUR : 5 * MINUTE);
		finding_raise(pump(), &finding_malformed, "frame %d", i);
	}
	assert_told(TIMELINE_FINDING, "malformed: frame 0\nmalformed: frame 3\n");
}

TEST(memory_is_bounded_and_says_what_it_dropped)
{
	struct list events = { 0 };

	for (int i = 0; i < TIMELINE_RECENT + 5; i++)
		timeline_note(site, NULL, "ann", "again");
	assert_int_equal(timeline_recent(site, 2, &events), 3);
	assert_int_equal(events.count, TIMELINE_RECENT);
	list_free(&events, free);
	site_rewind(site);
	assert_told(TIMELINE_NOTE, "");
}

TEST(a_damaged_stored_event_is_refused)
{
	static const char *const damaged[] = { "[]", "{\"kind\":\"omen\",\"time\":5}",
					       "{\"kind\":\"note\",\"time\":1e300}" };

	for (size_t i = 0; i < COUNT(damaged); i++) {
		cJSON *stored = cJSON_Parse(damaged[i]);

		assert_null(timeline_event_load(stored));
		cJSON_Delete(stored);
	}
}

#define ON_BENCH(test) cmocka_unit_test_setup_teardown(test, open_bench, close_bench)

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_BENCH(a_state_is_an_event_and_a_drifting_measurement_is_not),
		ON_BENCH(values_of_no_declared_type_are_judged_by_their_form),
		ON_BENCH(a_secret_is_masked_before_and_after),
		ON_BENCH(a_change_says_whose_write_came_before_it),
		ON_BENCH(other_clients_cannot_be_seen_on_a_link_of_its_own),
		ON_BENCH(polls_acknowledgements_and_retained_commands_are_no_writes),
		ON_BENCH(a_further_echo_of_our_write_is_not_foreign_but_a_later_repeat_is),
		ON_BENCH(chatter_folds_into_one_row_until_someone_writes),
		ON_BENCH(a_flood_is_counted_whole_and_in_order),
		ON_BENCH(a_finding_that_goes_on_is_one_event),
		ON_BENCH(memory_is_bounded_and_says_what_it_dropped),
		cmocka_unit_test(a_damaged_stored_event_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
