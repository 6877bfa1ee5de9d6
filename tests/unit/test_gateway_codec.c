#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "backend/drivers/gateway/robot.h"

static cJSON *parse(const char *text)
{
	cJSON *item = cJSON_Parse(text);

	assert_non_null(item);
	return item;
}

static void assert_payload(char *payload, const char *expected)
{
	assert_string_equal(payload, expected);
	free(payload);
}

TEST(requests_equal_the_documents_samples)
{
	int64_t wall;

	assert_true(clock_parse("2020-05-11 12:31:11", &wall));
	assert_payload(envelope_query("5001"), "{\"DEVICE_ID\":\"5001\"}");
	assert_payload(envelope_control("5001", 5, 1, wall, (struct zone){ 0 }),
		       "{\"DEVICE_ID\":\"5001\",\"ID\":\"5\",\"DATA\":\"1\",\"CONTROL_TYPE\":\"1\","
		       "\"TIME\":\"2020-5-11 12:31:11\"}");
	assert_payload(envelope_robot("GW001", "5", DID_MOTION, "2", wall, (struct zone){ 0 }),
		       "{\"DEVICE_ID\":\"GW001\",\"ID\":\"5\",\"DID\":\"16512\",\"DATA\":\"2\","
		       "\"TIME\":\"2020-5-11 12:31:11\"}");
}

TEST(text_from_a_user_stays_inside_its_string)
{
	char *payload = envelope_robot("GW001", "5", DID_START, "1\",\"DID\":\"16512", 0, zone_utc);
	cJSON *root = parse(payload);

	assert_int_equal(cJSON_GetArraySize(root), 5);
	assert_string_equal(json_string(root, "DID"), "16504");
	cJSON_Delete(root);
	free(payload);
}

TEST(only_the_protocols_topics_are_taken)
{
	static const char *const others[] = { "EC_GW/C2S/C1", "EC_GW/C2S/C1/", "EC_GW/C2S/CO/A",
					      "EC_GW/X2S/C1/A", "EC_GW/C2S/C1/A/B" };
	struct gateway_message message = { 0 };

	assert_true(envelope_parse_topic(&message, "EC_GW/S2C/C11/GW001"));
	assert_true(message.to_gateway);
	assert_int_equal(message.channel, 11);
	assert_string_equal(message.client.text, "GW001");
	for (size_t i = 0; i < COUNT(others); i++)
		assert_false(envelope_parse_topic(&message, others[i]));
}

TEST(a_reading_is_the_same_in_every_shape)
{
	static const char *const shapes[] = { "[\"5\",\"36.5\",\"2\"]", "[5,36.5,2]",
					      "\"5;36.5;2\"", "\" 5 ; 36.5 ; 2.0\"",
					      "{\"ID\":5,\"Value\":\"36.5\",\"status\":2}" };

	for (size_t i = 0; i < COUNT(shapes); i++) {
		cJSON *row = parse(shapes[i]);
		struct reading reading;

		assert_true(reading_parse(row, &reading));
		assert_int_equal(reading.number, 5);
		assert_true(reading.value.number == 36.5);
		assert_int_equal(reading.extra, 2);
		cJSON_Delete(row);
	}
}

TEST(a_row_of_another_shape_is_no_reading)
{
	static const char *const shapes[] = { "[\"5\"]",   "\"5\"",	"[\"x\",1,0]",
					      "[5,[1],0]", "[5,1,0,0]", "\"5;1;0;0\"",
					      "[-5,1,0]",  "7" };

	for (size_t i = 0; i < COUNT(shapes); i++) {
		cJSON *row = parse(shapes[i]);
		struct reading reading;

		assert_false(reading_parse(row, &reading));
		cJSON_Delete(row);
	}
}

TEST(a_job_or_a_refusal_is_found_in_every_shape)
{
	static const struct {
		const char *data, *job;
		int refusal;
	} cases[] = {
		{ "\"2;2\"", "2", 0 },
		{ "{\"scheduleId\":\"268\",\"jobId\":\"3920-201708\"}", "3920-201708", 0 },
		{ "[{\"scheduleId\":268,\"jobId\":7}]", "7", 0 },
		{ "{\"scheduleId\":\"268\",\"jobId\":\"-2\"}", NULL, -2 },
		{ "\"7;-3\"", NULL, -3 },
		{ "\"-1\"", NULL, -1 },
		{ "-1", NULL, -1 },
	};

	for (size_t i = 0; i < COUNT(cases); i++) {
		cJSON *data = parse(cases[i].data);
		struct job_reply reply;

		assert_true(job_reply_parse(data, &reply));
		assert_int_equal(reply.refusal, cases[i].refusal);
		if (cases[i].job)
			assert_string_equal(reply.job.text, cases[i].job);
		cJSON_Delete(data);
	}
}

static bool apply(struct topology *topology, int type, const char *boxes)
{
	char *text = xformat("{\"type_data\":%d,\"data\":[{\"level\":0,\"box\":%s}]}", type, boxes);
	cJSON *root = parse(text);
	struct topology message = { 0 };
	enum topology_change change;
	bool good = topology_parse(root, &message, &change, NULL) &&
		    topology_apply(topology, &message, change, NULL);

	cJSON_Delete(root);
	free(text);
	return good;
}

/* Each row is a dot for each level, the box, and the first letter of its note. */
static void assert_tree(const struct topology *topology, const char *expected)
{
	cJSON *rows = topology_rows(topology);
	struct buffer text = { 0 };
	const cJSON *row;

	cJSON_ArrayForEach (row, rows)
		buffer_printf(&text, "%s%.*s%d%.1s", text.length ? " " : "",
			      json_get(row, "depth")->valueint, "........",
			      json_get(row, "box")->valueint, json_string(row, "note"));
	assert_string_equal(buffer_text(&text), expected);
	buffer_free(&text);
	cJSON_Delete(rows);
}

#define SAMPLE_BOXES \
	"[{\"id\":1,\"type\":6,\"in\":[[0],[]],\"out\":[[],[3],[4]]}," \
	"{\"id\":3,\"type\":6,\"in\":[[1],[]],\"out\":[[],[8],[9]]}," \
	"{\"id\":4,\"type\":6,\"in\":[[],[1]],\"out\":[[],[8],[9]]}]"

TEST(the_tree_follows_additions_and_removals)
{
	struct topology topology = { 0 };

	assert_true(apply(&topology, 1, SAMPLE_BOXES));
	assert_tree(&topology, "1 .3 ..8a ..9a .4 ..8a ..9a");
	assert_true(apply(&topology, 3, "[{\"id\":8,\"in\":[[3],[4]]},{\"id\":10,\"in\":[[8]]}]"));
	assert_tree(&topology, "1 .3 ..8 ...10 ..9a .4 ..8r ..9a");
	assert_true(apply(&topology, 4, "{\"id\":3}"));
	assert_tree(&topology, "1 .3a .4 ..8 ...10 ..9a 3a .8r");
	assert_true(apply(&topology, 1, "{\"id\":7}"));
	assert_tree(&topology, "7");
	topology_free(&topology);
}

TEST(a_loop_is_marked_and_not_followed)
{
	struct topology topology = { 0 };

	assert_true(apply(&topology, 1,
			  "[{\"id\":1,\"out\":[[2]]},{\"id\":2,\"out\":[[1]]},"
			  "{\"id\":5,\"in\":[[0]],\"out\":[[5]]}]"));
	assert_tree(&topology, "5 .5l 1 .2 ..1l");
	topology_free(&topology);
}

TEST(a_bad_topology_changes_nothing)
{
	struct topology topology = { 0 };

	assert_true(apply(&topology, 1, "{\"id\":7}"));
	assert_false(apply(&topology, 2, "{\"id\":1}"));
	assert_false(apply(&topology, 1, "[{\"id\":1},{\"id\":1}]"));
	assert_false(apply(&topology, 1, "{\"id\":1,\"in\":[[\"x\"]]}"));
	assert_false(apply(&topology, 1, "5"));
	assert_tree(&topology, "7");
	topology_free(&topology);
}

TEST(the_longest_chain_is_walked_and_one_box_more_is_refused)
{
	struct topology topology = { 0 };
	struct buffer boxes = { 0 };

	for (int id = 1; id <= TOPOLOGY_BOXES; id++)
		buffer_printf(&boxes, "%c{\"id\":%d,\"in\":[[%d]]}", id == 1 ? '[' : ',', id,
			      id - 1);
	buffer_add_byte(&boxes, ']');
	assert_true(apply(&topology, 1, boxes.data));
	assert_false(apply(&topology, 3, "{\"id\":9999}"));

	cJSON *rows = topology_rows(&topology);

	assert_int_equal(cJSON_GetArraySize(rows), TOPOLOGY_BOXES);
	cJSON_Delete(rows);
	buffer_free(&boxes);
	topology_free(&topology);
}

TEST(another_masters_request_is_open_until_its_answer_or_for_ten_seconds)
{
	struct foreign_requests foreign = { 0 };

	foreign_asked(&foreign, 5, 1000);
	foreign_asked(&foreign, 5, 2000);
	foreign_answered(&foreign, 5, 2500);
	assert_false(foreign_waiting(&foreign, 6, 3000));
	assert_true(foreign_waiting(&foreign, 5, 3000));
	assert_false(foreign_waiting(&foreign, 5, 12000));
	foreign_answered(&foreign, 5, 3000);
	assert_false(foreign_waiting(&foreign, 5, 3000));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(requests_equal_the_documents_samples),
		cmocka_unit_test(text_from_a_user_stays_inside_its_string),
		cmocka_unit_test(only_the_protocols_topics_are_taken),
		cmocka_unit_test(a_reading_is_the_same_in_every_shape),
		cmocka_unit_test(a_row_of_another_shape_is_no_reading),
		cmocka_unit_test(a_job_or_a_refusal_is_found_in_every_shape),
		cmocka_unit_test(the_tree_follows_additions_and_removals),
		cmocka_unit_test(a_loop_is_marked_and_not_followed),
		cmocka_unit_test(a_bad_topology_changes_nothing),
		cmocka_unit_test(the_longest_chain_is_walked_and_one_box_more_is_refused),
		cmocka_unit_test(
			another_masters_request_is_open_until_its_answer_or_for_ten_seconds),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
