<?xml version="1.0" encoding="UTF-8"?>
<!-- Shared memory alone, with room for images. Nothing leaves this machine. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>mtd_memory</transport_id>
      <type>SHM</type>
      <segment_size>50331648</segment_size>
      <port_queue_capacity>2048</port_queue_capacity>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="mtd_local" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports>
        <transport_id>mtd_memory</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>
