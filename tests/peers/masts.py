"""Third-party clients and Viewcast take turns at one emulator, and must agree on where it is."""

import os
import subprocess
import time
import unittest

import dynamixel_sdk
import flirptu
from desk import Desk


class Masts(Desk):
    def emulate(self, kind):
        port = self.folder / "tty"
        process = self.enterContext(subprocess.Popen([os.environ["EMULATE"], kind, port], stdout=subprocess.PIPE))
        self.addCleanup(process.kill)
        process.stdout.readline()
        return str(port), f"devices.mast = '{kind}'\nmast_driver.port = '{port}'"

    def test_flirptu(self):
        port, settings = self.emulate("ptu")
        ptu = flirptu.PTU(port, timeout=10)
        # Its controlMode takes the wrong word of the reply that it documents, so the reply itself is held.
        self.assertEqual(
            (ptu.echo, ptu.panResolution, ptu.send("C ")), (True, 185.1428, "* PTU is in Independent Mode")
        )
        self.assertEqual((ptu.minPan, ptu.maxPan, ptu.minTilt, ptu.maxTilt), (-3090, 3090, -907, 604))
        self.assertEqual(ptu.send("PP3200 "), "! Maximum allowable Pan position is 3090")
        self.assertTrue(ptu.setSpeed(2000, 2000) and ptu.setPosition(ptu.panAngleToPosition(40), -389, blocking=True))
        self.assertEqual((ptu.getPosition(), ptu.getTargetPosition()), ((778, -389), (778, -389)))

        state = self.viewcast("mast read", settings)
        self.assertAlmostEqual(state["pan_deg"], 40, delta=0.03)
        self.assertAlmostEqual(state["tilt_deg"], 20, delta=0.03)
        self.viewcast("mast move --pan -25 --tilt 35", settings)
        # This client reads only verbose replies, and Viewcast has made them terse.
        ptu.echo = True
        ptu.send("FV ")
        self.assertEqual(ptu.getPosition(), (ptu.panAngleToPosition(-25), ptu.tiltAngleToPosition(-35)))
        del ptu

    def test_dynamixel_sdk(self):
        name, settings = self.emulate("dynamixel")
        port, packets = dynamixel_sdk.PortHandler(name), dynamixel_sdk.PacketHandler(2.0)
        # A pseudo-terminal on a busy machine is slower than the USB adapter that the SDK allows for.
        port.setPacketTimeout = lambda _: port.setPacketTimeoutMillis(5000)
        self.assertTrue(port.openPort() and port.setBaudRate(57600))
        self.addCleanup(port.closePort)
        self.assertEqual([packets.ping(port, servo) for servo in (1, 2)], [(1030, 0, 0)] * 2)
        goals = dynamixel_sdk.GroupSyncWrite(port, packets, 116, 4)
        for servo, goal in ((1, 2560), (2, 2304)):
            self.assertEqual(packets.write4ByteTxRx(port, servo, 116, 2048), (0, 0))
            self.assertEqual(packets.write1ByteTxRx(port, servo, 64, 1), (0, 0))
            goals.addParam(servo, list(goal.to_bytes(4, "little")))
        self.assertEqual(packets.write4ByteTxRx(port, 1, 48, 3000), (0, 7), "the EEPROM is locked while torque is on")
        self.assertEqual(goals.txPacket(), 0)
        while any(packets.read1ByteTxRx(port, servo, 122)[0] for servo in (1, 2, 1, 2)):
            time.sleep(0.01)

        state = self.viewcast("mast read", settings)
        self.assertEqual((state["pan_deg"], state["tilt_deg"]), (45, 22.5))
        self.assertEqual(packets.write1ByteTxRx(port, 1, 98, 127), (0, 0))
        self.viewcast("mast move --pan -22.5 --tilt 45", settings)
        self.assertIn(packets.read1ByteTxRx(port, 1, 98)[0], (127, 255), "the bus watchdog is armed, or has tripped")
        positions = dynamixel_sdk.GroupSyncRead(port, packets, 132, 4)
        self.assertTrue(positions.addParam(1) and positions.addParam(2))
        self.assertEqual(positions.txRxPacket(), 0)
        self.assertEqual([positions.getData(servo, 132, 4) for servo in (1, 2)], [1792, 2560])
        self.assertEqual(packets.read4ByteTxRx(port, 1, 112)[0], int(60 / 6 / 0.229), "60 degrees a second")


if __name__ == "__main__":
    unittest.main()
