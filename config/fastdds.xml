<?xml version="1.0" encoding="UTF-8"?>
<!--
  Fast DDS for images and clouds. Its default shared-memory segment is smaller than one frame.
  The segment is the sender's, so drivers need this profile as much as our nodes do:
    export FASTRTPS_DEFAULT_PROFILES_FILE=/path/to/this/file    (Humble, Jazzy)
    export FASTDDS_DEFAULT_PROFILES_FILE=/path/to/this/file     (Kilted)
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>mtd_memory</transport_id>
      <type>SHM</type>
      <segment_size>67108864</segment_size>
      <port_queue_capacity>2048</port_queue_capacity>
    </transport_descriptor>
    <transport_descriptor>
      <transport_id>mtd_network</transport_id>
      <type>UDPv4</type>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="mtd_large" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports>
        <transport_id>mtd_memory</transport_id>
        <transport_id>mtd_network</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>
