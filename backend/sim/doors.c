/* The gateway's two doors, and the people who pass them. */
#include "backend/sim/gateway.h"

enum {
	PASSAGE_TIME = 3000,
	PASSAGES_KEPT = 5,
};

static void move_door(struct sim *sim, int number, double target, int64_t delay)
{
	struct gateway_point *door = sim_gateway_point(sim, number);

	door->target = target;
	door->due = loop_now(sim->loop) + delay;
}

/* `passage` picks the person and the direction; without one the door was worked remotely. */
static void add_record(struct sim *sim, cJSON *list, int door, int mode, int passage, int64_t age)
{
	static const char *const people[] = { "值班员", "检修班", "巡视员", "访客" };
	cJSON *record = cJSON_CreateObject();
	int person = passage / 2 % (int)COUNT(people);

	json_printf(record, "ID", "%d", door);
	json_printf(record, "VALUE", "%d", passage < 0 ? 2 : passage % 2);
	json_printf(record, "NAME", "%s", passage < 0 ? "主站" : people[person]);
	json_printf(record, "PID", "%d", passage < 0 ? 0 : 31 + person);
	json_printf(record, "MODE", "%d", mode);
	json_printf(record, "TIME_DEV", "%s", sim_gateway_time(sim, -age).text);
	cJSON_AddItemToArray(list, record);
}

static void publish_records(struct sim *sim, cJSON *list)
{
	cJSON *message = sim_gateway_message(sim);

	cJSON_AddStringToObject(message, "DID", "16554");
	cJSON_AddItemToObject(message, "DATA", list);
	sim_gateway_publish(sim, 9, message);
}

static void pass_door(struct sim *sim, int door, int mode, cJSON *records)
{
	struct gateway *gateway = sim->state;

	add_record(sim, records, door, mode, gateway->passages++, 0);
	publish_records(sim, records);
	sim_gateway_set_point(sim, door, DOOR_OPEN);
	move_door(sim, door, DOOR_CLOSED, PASSAGE_TIME);
}

/* The first report also carries the passages that the gateway had kept. */
static void badge_next(struct sim *sim)
{
	static const int modes[] = { 4, 9, 6, 9, 5, 9, 3, 9, 7, 8 };
	struct gateway *gateway = sim->state;
	cJSON *records = cJSON_CreateArray();
	int *at = &gateway->passages;

	for (; *at < PASSAGES_KEPT; ++*at)
		add_record(sim, records, FIRST_DOOR + *at / 2 % 2, modes[*at], *at,
			   (PASSAGES_KEPT - *at) * 13 * MINUTE);
	int door = FIRST_DOOR + *at / 2 % 2;

	/* A door that a client has opened stays as that client left it. */
	if (sim_gateway_point(sim, door)->value == DOOR_CLOSED)
		pass_door(sim, door, modes[*at % COUNT(modes)], records);
	else
		cJSON_Delete(records);
}

void sim_doors_operate(struct sim *sim, int number, bool open)
{
	cJSON *records = cJSON_CreateArray();

	add_record(sim, records, number, open ? 1 : 2, -1, 0);
	publish_records(sim, records);
	move_door(sim, number, open ? DOOR_OPEN : DOOR_CLOSED, sim_ms(sim, "door_time"));
}

void sim_doors_tick(struct sim *sim)
{
	struct gateway *gateway = sim->state;

	for (int number = FIRST_DOOR; number <= FIRST_DOOR + 1; number++) {
		const struct gateway_point *door = sim_gateway_point(sim, number);
		bool stuck = number == FIRST_DOOR && sim_faulty(sim, "door-stuck");

		if (door->due && loop_now(sim->loop) >= door->due && !stuck)
			sim_gateway_set_point(sim, number, door->target);
	}
	if (sim_every(sim, &gateway->next_badge, sim_ms(sim, "badges")))
		badge_next(sim);
}

bool sim_doors_control_badge(struct sim *sim, char **args, UNUSED struct error *err)
{
	pass_door(sim, (int)sim_argument(args[0]), (int)sim_argument(args[1]), cJSON_CreateArray());
	return true;
}
