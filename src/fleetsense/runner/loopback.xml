<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS on 127.0.0.1 alone, without multicast or shared memory. ROS's own LOCALHOST range
     connects at most 32 processes, and a killed process leaves shared memory behind. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <transport_descriptors>
      <transport_descriptor>
        <transport_id>loopback</transport_id>
        <type>UDPv4</type>
        <!-- For the bursts of discovery. Linux grants at most net.core.rmem_max. -->
        <receiveBufferSize>4194304</receiveBufferSize>
        <maxInitialPeersRange>120</maxInitialPeersRange>
        <interfaceWhiteList>
          <address>127.0.0.1</address>
        </interfaceWhiteList>
      </transport_descriptor>
    </transport_descriptors>
    <participant profile_name="fleetsense_loopback" is_default_profile="true">
      <rtps>
        <userTransports>
          <transport_id>loopback</transport_id>
        </userTransports>
        <useBuiltinTransports>false</useBuiltinTransports>
        <!-- ROS needs no type lookup, and among dozens of processes its traffic never ends. -->
        <propertiesPolicy>
          <properties>
            <property><name>fastdds.type_propagation</name><value>registration_only</value></property>
          </properties>
        </propertiesPolicy>
        <builtin>
          <initialPeersList>
            <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
          </initialPeersList>
          <metatrafficUnicastLocatorList>
            <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
          </metatrafficUnicastLocatorList>
        </builtin>
      </rtps>
    </participant>
  </profiles>
</dds>
