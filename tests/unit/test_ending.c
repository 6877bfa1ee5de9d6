/* Jogs and pulses against scripted equipment, through outages of any length. */
#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/ending.h"
#include "backend/site/url.h"
#include "tests/unit/bench_site.h"

#define BROKER "mqtt://127.0.0.1"
#define BOARD "relay://127.0.0.1"
#define ROBOT "robot:5001/5"

static struct {
	struct site *site;
	struct client *client;
	struct link *link;
	struct device *device;
	struct request *request;
	struct list replies; /* struct buffer */
	struct timer replying;
	bool away, deaf, mute, going; /* deaf: to the ending. going: it moves, or output 1 is on */
	int starts, ends, slide;
	cJSON *kept; /* the fields of the last NOTICE_ENDING, while that says "owed" */
} rig;

static void reply_free(void *reply)
{
	buffer_free(reply);
	free(reply);
}

static void deliver(void *context UNUSED)
{
	struct list replies = rig.replies;

	rig.replies = (struct list){ 0 };
	LIST_EACH (&replies, struct buffer, reply) {
		if (link_is_broker(rig.link))
			link_message(rig.link, "EC_GW/C2S/C8/robot", reply->data, reply->length,
				     false);
		else
			link_bytes(rig.link, reply->data, reply->length);
	}
	list_free(&replies, reply_free);
}

static void obey(bool start)
{
	rig.starts += start;
	rig.ends += !start;
	rig.going = start || (rig.going && rig.deaf);
}

static void answer_as_robot(const char *text, struct buffer *reply)
{
	cJSON *json = cJSON_Parse(text);
	const char *did = json_string(json, "DID");

	buffer_printf(reply, "{\"DEVICE_ID\":\"5001\",\"ID\":\"5\",\"DID\":\"%s\",\"DATA\":", did);
	if (!strcmp(did, "16512")) {
		obey(strcmp(json_string(json, "DATA"), "0") != 0);
		buffer_add_text(reply, "\"200\"}");
	} else if (!strcmp(did, "16515")) {
		rig.slide += rig.going;
		buffer_printf(reply, "{\"slide\":%d,\"rise\":1,\"speed\":%d}}", rig.slide,
			      rig.going);
	} else {
		buffer_add_text(reply, "\"0\"}");
	}
	cJSON_Delete(json);
}

static void answer_as_board(const uint8_t *asked, struct buffer *reply)
{
	if (asked[0] == 0x25 || asked[0] == 0x26)
		obey(asked[0] == 0x25);
	const uint8_t state[] = { asked[0],	  asked[1], asked[2],  1, 5, 0,
				  16 + rig.going, 16,	    rig.going, 0, 0, 0 };
	const uint8_t refusal[] = { asked[0], asked[1], asked[2], 0, 0, 0, 0 };

	if (asked[0] == 0x25 || asked[0] == 0x26 || (asked[0] == 0x01 && !rig.mute))
		buffer_add(reply, state, sizeof state);
	else if (asked[0] != 0x01)
		buffer_add(reply, refusal, sizeof refusal);
}

static bool wire_send(struct link *link, const char *topic, const void *data, size_t length UNUSED)
{
	if (rig.away)
		return true;
	struct buffer *reply = xcalloc(1, sizeof *reply);

	if (!topic)
		answer_as_board(data, reply);
	else if (strstr(topic, "/robot"))
		answer_as_robot(data, reply);
	if (reply->length)
		list_add(&rig.replies, reply);
	else
		free(reply);
	if (!timer_running(&rig.replying))
		timer_start(&rig.replying, link->site->loop, 5, deliver, NULL);
	return true;
}

static void wire_open(struct link *link)
{
	if (rig.away)
		link_failed(link, STEP_CONNECT, "away");
	else
		link_opened(link);
}

static void wire_close(struct link *link UNUSED, bool orderly UNUSED)
{
}

static const struct transport wire = { .open = wire_open, .close = wire_close, .send = wire_send };

static void pass(int64_t ms)
{
	loop_advance(rig.site->loop, ms);
}

static void keep(void *context UNUSED, const struct notice *notice)
{
	cJSON_Delete(rig.kept);
	rig.kept = strcmp(notice->what, "owed") ? NULL : cJSON_Duplicate(notice->fields, true);
}

static void connect_to(const char *url)
{
	rig.link = link_add(rig.site, NULL, url, NULL);
	rig.link->transport = &wire;
	link_start(rig.link);
	rig.device = link_is_broker(rig.link) ? device_open(rig.link, ROBOT) : rig.link->device;
}

static void open_site(const char *url, bool monitoring)
{
	rig.site = site_new(loop_new_virtual(BENCH_WALL));
	rig.site->monitoring = monitoring;
	rig.client = client_join(rig.site, "tester", (struct asker){ 0 });
	rig.client->yes = true;
	site_listen(rig.site, NOTICE_ENDING, keep, NULL);
	connect_to(url);
}

static void close_site(void)
{
	struct loop *loop = rig.site->loop;

	client_leave(rig.client);
	site_close(rig.site);
	request_free(rig.request);
	rig.request = NULL;
	timer_stop(&rig.replying);
	list_free(&rig.replies, reply_free);
	site_free(rig.site);
	loop_free(loop);
}

static int close_rig(void **state UNUSED)
{
	close_site();
	cJSON_Delete(rig.kept);
	memset(&rig, 0, sizeof rig);
	return 0;
}

static void start(const char *url, bool monitoring, char *seconds)
{
	open_site(url, monitoring);
	bool robot = link_is_broker(rig.link);

	rig.request = request_new_action(rig.device, robot ? "jog" : "pulse", 2,
					 (char *[]){ robot ? "left" : "1", seconds }, NULL);
	request_set_client(rig.request, rig.client);
	request_submit(rig.request, request_keep);
	pass(500);
	assert_true(rig.going);
}

static void outage(int64_t ms)
{
	rig.away = true;
	link_failed(rig.link, STEP_ANSWER, "away");
	pass(ms);
}

static void come_back(void)
{
	rig.away = false;
	pass(3 * SECOND);
}

static bool alarmed(void)
{
	return bench_alarm(rig.device,
			   link_is_broker(rig.link) ? "robot-not-stopped" : "output-left-on");
}

static void assert_ended(void)
{
	int ends = rig.ends;

	assert_false(rig.going);
	assert_false(alarmed());
	assert_null(rig.kept);
	pass(MINUTE);
	assert_int_equal(rig.ends, ends);
	assert_int_equal(rig.starts, 1);
	assert_int_not_equal(rig.request->outcome, OUTCOME_CONFIRMED);
}

TEST(the_stop_is_sent_after_an_outage_of_13_s)
{
	start(BROKER, true, "120");
	outage(13 * SECOND);
	assert_true(rig.going && alarmed());
	rig.client->locked = true;
	come_back();
	assert_ended();
}

TEST(a_single_command_waits_for_the_broker_while_its_time_lasts)
{
	start(BROKER, false, "60");
	outage(13 * SECOND);
	assert_false(rig.request->finished);
	come_back();
	assert_non_null(strstr(rig.request->detail, "how long it moved is unknown"));
	assert_ended();
}

TEST(the_stop_stays_owed_across_several_connections)
{
	start(BROKER, true, "120");
	rig.deaf = true;
	for (int i = 0; i < 3; i++) {
		int ends = rig.ends;

		outage(HOUR);
		come_back();
		assert_true(rig.ends > ends && alarmed());
	}
	rig.deaf = false;
	pass(3 * SECOND);
	assert_ended();
}

TEST(an_acknowledgement_ends_the_stops_and_leaves_the_alarm)
{
	start(BROKER, true, "1");
	rig.deaf = true;
	pass(MINUTE);
	alarm_acknowledge(alarm_find(rig.site, rig.device, "robot-not-stopped"));
	pass(1);
	rig.ends = 0;
	outage(MINUTE);
	come_back();
	assert_int_equal(rig.ends, 0);
	assert_true(alarmed());
	assert_null(rig.kept);
}

TEST(the_next_start_offers_the_stop_and_sends_none)
{
	struct list offers = { 0 };

	start(BROKER, true, "120");
	outage(13 * SECOND);
	close_site();
	rig.away = false;
	rig.ends = 0;
	open_site(BROKER, true);
	ending_inherit(rig.site, rig.kept, "left");
	pass(MINUTE);
	assert_true(rig.going && alarmed() && !rig.ends);
	ending_offers(alarm_find(rig.site, rig.device, "robot-not-stopped"), &offers);
	assert_int_equal(offers.count, 1);
	assert_string_equal(offers.items[0], "do " ROBOT " stop");
	list_free(&offers, free);
	rig.going = false;
	pass(10 * SECOND);
	assert_false(alarmed());
	assert_null(rig.kept);
}

TEST(the_off_is_sent_after_an_outage_of_a_day)
{
	start(BOARD, true, "3");
	outage(DAY);
	assert_true(rig.going && alarmed());
	come_back();
	assert_ended();
}

TEST(the_off_outlives_the_removal_of_its_link)
{
	start(BOARD, true, "3");
	outage(MINUTE);
	link_remove(rig.link);
	pass(SECOND);
	assert_int_equal(alarm_count(rig.site, NULL), 1);
	connect_to(BOARD);
	come_back();
	assert_ended();
	assert_int_equal(alarm_count(rig.site, NULL), 0);
}

TEST(an_output_that_is_held_on_is_not_made_to_chatter)
{
	start(BOARD, true, "1");
	rig.deaf = true;
	pass(HOUR);
	assert_int_equal(rig.request->outcome, OUTCOME_MISMATCH);
	assert_true(alarmed());
	assert_in_range(rig.ends, 1, 4);
}

TEST(a_whole_pulse_is_confirmed)
{
	start(BOARD, true, "3");
	pass(5 * SECOND);
	assert_int_equal(rig.request->outcome, OUTCOME_CONFIRMED);
	assert_string_equal(rig.request->detail, "out.1 was on for 3.00 s, and is off");
}

TEST(a_pulse_that_something_else_ends_is_reported_as_seen)
{
	char *rest;

	start(BOARD, true, "3");
	rig.going = false;
	pass(5 * SECOND);
	assert_int_equal(rig.request->outcome, OUTCOME_MISMATCH);
	assert_non_null(strstr(rig.request->detail, "out.1 went off after "));
	double least = strtod(rig.request->detail + strlen("out.1 went off after "), &rest);
	double most = strtod(rest + strlen(" to "), NULL);

	assert_true(least <= 0.51 && most >= 0.5 && most - least < 0.3);
}

TEST(a_pulse_that_could_not_be_watched_ends_on_time_and_claims_no_length)
{
	start(BOARD "?poll=60", false, "3");
	rig.mute = true;
	pass(2600);
	assert_false(rig.going);
	pass(5 * SECOND);
	assert_int_equal(rig.request->outcome, OUTCOME_UNKNOWN);
	assert_non_null(strstr(rig.request->detail, "last seen on"));
}

TEST(a_jog_that_overran_while_the_process_was_stopped_is_not_confirmed)
{
	start(BROKER, true, "1");
	loop_skip(rig.site->loop, 3 * SECOND, false);
	pass(5 * SECOND);
	assert_non_null(strstr(rig.request->detail, "in place of 1 s"));
	assert_ended();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(the_stop_is_sent_after_an_outage_of_13_s, close_rig),
		cmocka_unit_test_teardown(
			a_single_command_waits_for_the_broker_while_its_time_lasts, close_rig),
		cmocka_unit_test_teardown(the_stop_stays_owed_across_several_connections,
					  close_rig),
		cmocka_unit_test_teardown(an_acknowledgement_ends_the_stops_and_leaves_the_alarm,
					  close_rig),
		cmocka_unit_test_teardown(the_next_start_offers_the_stop_and_sends_none, close_rig),
		cmocka_unit_test_teardown(the_off_is_sent_after_an_outage_of_a_day, close_rig),
		cmocka_unit_test_teardown(the_off_outlives_the_removal_of_its_link, close_rig),
		cmocka_unit_test_teardown(an_output_that_is_held_on_is_not_made_to_chatter,
					  close_rig),
		cmocka_unit_test_teardown(a_whole_pulse_is_confirmed, close_rig),
		cmocka_unit_test_teardown(a_pulse_that_something_else_ends_is_reported_as_seen,
					  close_rig),
		cmocka_unit_test_teardown(
			a_pulse_that_could_not_be_watched_ends_on_time_and_claims_no_length,
			close_rig),
		cmocka_unit_test_teardown(
			a_jog_that_overran_while_the_process_was_stopped_is_not_confirmed,
			close_rig),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
