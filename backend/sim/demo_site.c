/* What the demo site holds, and what can go wrong there. */
#include <string.h>

#include "backend/sim/demo.h"

/* Real pumps report every half hour. These are faster, and so must turn stale sooner. */
#define PUMP_KEYS "stale_after = 15\n"

const struct demo_device demo_devices[] = {
	{ "panel", "relay", "furnished=on outputs=8", "" },
	{ "lift-1", "pump", "id=XTWSCLC/JS report=2 level=3.1", PUMP_KEYS },
	{ "lift-2", "pump", "id=XTWSCLC/DQ report=2 level=2.1 dialect=late", PUMP_KEYS },
	{ "outfall", "pump", "id=XTWSCLC/CS report=2 level=1.2 variables=WaterTemp,pH", PUMP_KEYS },
	{ "rtu", "at", "sample=2 level=2.6", "" },
	{ "boiler", "fbox", "id=300216080083 firmware=old cycle=2", "" },
	{ "chiller", "fbox", "id=338221114635 compress=gzip cycle=2 tags=24", "" },
	{ "substation", "gateway", "id=GW001 device_id=5001 patrol=on changes=1 badges=9 bulk=10",
	  "" },
	{ "ups", "wlink", "name=ControlRoom dips=240", "" },
	{ "energy", "sensor", "", "stale_after = 15\n" },
	{ "level-meter", "modbus", "level=3.1", "map = " DEMO_MAP_FILE "\n" },
	{ 0 },
};

const char demo_map[] = "name,table,wire address,type,order,multiplier,unit,words,access,setting\n"
			"level,ir,0,f32,abcd,,m,,r,\n"
			"temperature,ir,3,i16,,0.1,°C,,r,\n"
			"status,ir,4,u16,,,,0=measuring;1=no-echo,r,\n"
			"distance,ir,6,f32,cdab,,m,,r,\n"
			"model,ir,12,text4,,,,,r,\n"
			"high,di,0,,,,,,r,\n"
			"relay,coil,0,,,,,,rw,\n"
			"height,hr,20,u16,,0.001,m,,rw,yes\n"
			"damping,hr,21,u16,,,s,,rw,yes\n"
			"high_limit,hr,22,u16,,0.001,m,,rw,yes\n";

const char demo_further_sections[] =
	"\n[device switch-room]\nid = door:GW001/5\ndoor_open_limit = 15\n"
	"\n[device cable-room]\nid = door:GW001/6\ndoor_open_limit = 15\n"
	"\n[device robot-1]\nid = robot:5001/1\n"
	"\n[device robot-2]\nid = robot:5001/2\n"
	"\n[alarm wet-well-high]\n"
	"device = pump:*\n"
	"point = CurrentLiquidLevel\n"
	"above = 6\n"
	"deadband = 0.2\n"
	"delay = 2\n";

const struct demo_trouble demo_troubles[] = {
	{ "link-loss", "panel", "offline", N_("The relay board drops off the network") },
	{ "broker-down", NULL, NULL, N_("The broker stops") },
	{ "unplugged", "rtu", "offline", N_("The serial adapter is pulled out") },
	{ "reconnect-loop", "panel", "flapping", N_("Each connection drops at once") },
	{ "no-answer", "ups", "silent", N_("The UPS card stops answering") },
	{ "stops-reporting", "outfall", "silent", N_("A pump station falls silent") },
	{ "says-ok", "panel", "lying", N_("Says OK and does nothing") },
	{ "crossed-wire", "panel", "crossed", N_("The wires of inputs 3 and 4 are crossed") },
	{ "bad-checksum", "panel", "bad-checksum", N_("Sends wrong checksums") },
	{ "bad-length", "panel", "bad-length", N_("States wrong lengths") },
	{ "clock-drift", "panel", "drift", N_("Its clock is 47 minutes fast") },
	{ "garbage", "chiller", "garbage", N_("Sends malformed frames") },
	{ "wrong-type", "lift-2", "wrong-type", N_("Sends text where a number belongs") },
	{ "out-of-range", "lift-2", "out-of-range", N_("Sends a voltage out of range") },
	{ "wrong-identity", "outfall", "wrong-id", N_("Its payloads name another device") },
	{ "no-ack", "lift-2", "no-ack", N_("The platform stops acknowledging reports") },
	{ "pump-fault", "lift-1", "pump-fault", N_("The pump trips") },
	{ "imbalance", "lift-1", "imbalance", N_("One phase is weak") },
	{ "high-level", "lift-1", "flood", N_("The wet well overfills") },
	{ "lost-echo", "level-meter", "lost-echo",
	  N_("The radar loses its echo, and the level reads 0") },
	{ "paused-box", "chiller", "paused", N_("Another client pauses the box") },
	{ "doubled-tag", "chiller", "doubled", N_("Two tags have the same name") },
	{ "box-alarm", "boiler", "overheat", N_("The box sends an alarm event") },
	{ "retained-command", "boiler", "retained", N_("A command is left on the broker") },
	{ "mains-failure", "ups", "mains-fail", N_("The mains fail") },
	{ "battery-low", "ups", "battery-low", N_("The battery is nearly empty") },
	{ "ups-lost", "ups", "no-ups", N_("The card loses its UPS") },
	{ "robot-fault", "substation", "robot-fault", N_("Robot 1 has a fault") },
	{ "sensor-fault", "substation", "sensor-fault", N_("Robot 1 has a faulty thermal camera") },
	{ "runaway", "substation", "runaway", N_("Robots say OK to a stop and keep moving") },
	{ "door-left-open", "substation", "door-stuck", N_("Door 5 stays open") },
	{ "broken-point", "substation", "broken-point", N_("Point 3 is broken") },
	{ "module-offline", "substation", "module-offline", N_("Module 2 is offline") },
	{ 0 },
};

const struct demo_trouble *demo_trouble_find(const char *name)
{
	for (const struct demo_trouble *trouble = demo_troubles; trouble->name; trouble++)
		if (!strcmp(trouble->name, name))
			return trouble;
	return NULL;
}
