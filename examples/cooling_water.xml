<?xml version="1.0" encoding="UTF-8"?>
<!--
A fault tree in Open-PSA: two pump trains, on the grid with a diesel behind it. The numbers are made up.

  desim-rel check cooling_water.xml
  desim-rel convert cooling_water.xml cooling.yaml
-->
<opsa-mef>
  <define-fault-tree name="Cooling">
    <define-gate name="no_cooling">
      <label>No cooling water reaches the plant</label>
      <or>
        <and>
          <gate name="train_a"/>
          <gate name="train_b"/>
        </and>
        <gate name="no_power"/>
      </or>
    </define-gate>
    <define-gate name="train_a">
      <or>
        <basic-event name="pump_a"/>
        <basic-event name="valve_a"/>
      </or>
    </define-gate>
    <define-gate name="train_b">
      <or>
        <basic-event name="pump_b"/>
        <basic-event name="valve_b"/>
      </or>
    </define-gate>
    <define-gate name="no_power">
      <and>
        <basic-event name="grid"/>
        <basic-event name="diesel"/>
      </and>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="pump_scale" unit="hours">
      <float value="12000"/>
    </define-parameter>
    <define-parameter name="valve_rate" unit="hours-1">
      <float value="1e-5"/>
    </define-parameter>
    <define-basic-event name="pump_a">
      <Weibull><parameter name="pump_scale"/><float value="3"/><float value="0"/><system-mission-time/></Weibull>
    </define-basic-event>
    <define-basic-event name="pump_b">
      <Weibull><parameter name="pump_scale"/><float value="3"/><float value="0"/><system-mission-time/></Weibull>
    </define-basic-event>
    <define-basic-event name="valve_a">
      <exponential><parameter name="valve_rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="valve_b">
      <exponential><parameter name="valve_rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="grid">
      <label>Lost about once a year, for 4 h</label>
      <GLM><float value="0"/><float value="1e-4"/><float value="0.25"/><system-mission-time/></GLM>
    </define-basic-event>
    <define-basic-event name="diesel">
      <label>Tested every month</label>
      <periodic-test><float value="5e-5"/><float value="730"/><float value="0"/><system-mission-time/></periodic-test>
    </define-basic-event>
  </model-data>
</opsa-mef>
