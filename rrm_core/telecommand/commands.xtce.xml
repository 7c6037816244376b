<?xml version="1.0" encoding="UTF-8"?>
<SpaceSystem xmlns="http://www.omg.org/spec/XTCE/20180204" name="BeamHopping"
    shortDescription="Upload of a beam-hopping table: begin, the loads in turn, commit">
  <LongDescription>The sequence count and the packet length are left at 0, and the CRC-16 is left out. The control system fills in the first two and appends the third, as for any PUS-C telecommand.</LongDescription>
  <CommandMetaData>
    <ArgumentTypeSet>
      <IntegerArgumentType name="Subtype" signed="false" sizeInBits="8">
        <IntegerDataEncoding sizeInBits="8" encoding="unsigned"/>
      </IntegerArgumentType>
      <IntegerArgumentType name="Unsigned32" signed="false" sizeInBits="32">
        <IntegerDataEncoding sizeInBits="32" encoding="unsigned"/>
      </IntegerArgumentType>
      <IntegerArgumentType name="DataOctets" signed="false" sizeInBits="32">
        <IntegerDataEncoding sizeInBits="32" encoding="unsigned"/>
        <ValidRangeSet>
          <ValidRange minInclusive="1" maxInclusive="$max_data_octets"/>
        </ValidRangeSet>
      </IntegerArgumentType>
      <BinaryArgumentType name="Data">
        <BinaryDataEncoding>
          <SizeInBits>
            <DynamicValue>
              <ArgumentInstanceRef argumentRef="data_octets"/>
              <LinearAdjustment slope="8"/>
            </DynamicValue>
          </SizeInBits>
        </BinaryDataEncoding>
      </BinaryArgumentType>
    </ArgumentTypeSet>
    <MetaCommandSet>
      <MetaCommand name="TableCommand" abstract="true" shortDescription="The CCSDS and PUS-C headers">
        <ArgumentList>
          <Argument name="subtype" argumentTypeRef="Subtype"/>
        </ArgumentList>
        <CommandContainer name="TableCommand">
          <EntryList>
            <FixedValueEntry name="version_type_and_header_flag" binaryValue="03" sizeInBits="5"/>
            <FixedValueEntry name="apid" binaryValue="$apid" sizeInBits="11"/>
            <FixedValueEntry name="sequence_flags" binaryValue="03" sizeInBits="2"/>
            <FixedValueEntry name="sequence_count" binaryValue="0000" sizeInBits="14"/>
            <FixedValueEntry name="packet_length" binaryValue="0000" sizeInBits="16"/>
            <FixedValueEntry name="pus_version_and_acknowledgements" binaryValue="2F" sizeInBits="8"/>
            <FixedValueEntry name="service_type" binaryValue="$service_type" sizeInBits="8"/>
            <ArgumentRefEntry argumentRef="subtype"/>
            <FixedValueEntry name="source_id" binaryValue="$source_id" sizeInBits="16"/>
          </EntryList>
        </CommandContainer>
      </MetaCommand>
      <MetaCommand name="BeginTable" shortDescription="Open an upload, and drop any unfinished one">
        <BaseMetaCommand metaCommandRef="TableCommand">
          <ArgumentAssignmentList>
            <ArgumentAssignment argumentName="subtype" argumentValue="1"/>
          </ArgumentAssignmentList>
        </BaseMetaCommand>
        <ArgumentList>
          <Argument name="upload_id" argumentTypeRef="Unsigned32" shortDescription="The table's checksum"/>
          <Argument name="table_octets" argumentTypeRef="Unsigned32" shortDescription="Size of the table"/>
          <Argument name="load_count" argumentTypeRef="Unsigned32" shortDescription="Number of loads to come"/>
        </ArgumentList>
        <CommandContainer name="BeginTable">
          <EntryList>
            <ArgumentRefEntry argumentRef="upload_id"/>
            <ArgumentRefEntry argumentRef="table_octets"/>
            <ArgumentRefEntry argumentRef="load_count"/>
          </EntryList>
          <BaseContainer containerRef="TableCommand"/>
        </CommandContainer>
      </MetaCommand>
      <MetaCommand name="LoadTable" shortDescription="The table's next octets">
        <BaseMetaCommand metaCommandRef="TableCommand">
          <ArgumentAssignmentList>
            <ArgumentAssignment argumentName="subtype" argumentValue="2"/>
          </ArgumentAssignmentList>
        </BaseMetaCommand>
        <ArgumentList>
          <Argument name="upload_id" argumentTypeRef="Unsigned32" shortDescription="As in BeginTable"/>
          <Argument name="load_number" argumentTypeRef="Unsigned32" shortDescription="From 0"/>
          <Argument name="data_octets" argumentTypeRef="DataOctets" shortDescription="Size of data; not sent"/>
          <Argument name="data" argumentTypeRef="Data" shortDescription="The octets"/>
        </ArgumentList>
        <CommandContainer name="LoadTable">
          <EntryList>
            <ArgumentRefEntry argumentRef="upload_id"/>
            <ArgumentRefEntry argumentRef="load_number"/>
            <ArgumentRefEntry argumentRef="data"/>
          </EntryList>
          <BaseContainer containerRef="TableCommand"/>
        </CommandContainer>
      </MetaCommand>
      <MetaCommand name="CommitTable" shortDescription="Check the table, and schedule it">
        <BaseMetaCommand metaCommandRef="TableCommand">
          <ArgumentAssignmentList>
            <ArgumentAssignment argumentName="subtype" argumentValue="3"/>
          </ArgumentAssignmentList>
        </BaseMetaCommand>
        <ArgumentList>
          <Argument name="upload_id" argumentTypeRef="Unsigned32" shortDescription="As in BeginTable"/>
          <Argument name="table_octets" argumentTypeRef="Unsigned32" shortDescription="As in BeginTable"/>
          <Argument name="load_count" argumentTypeRef="Unsigned32" shortDescription="As in BeginTable"/>
        </ArgumentList>
        <CommandContainer name="CommitTable">
          <EntryList>
            <ArgumentRefEntry argumentRef="upload_id"/>
            <ArgumentRefEntry argumentRef="table_octets"/>
            <ArgumentRefEntry argumentRef="load_count"/>
          </EntryList>
          <BaseContainer containerRef="TableCommand"/>
        </CommandContainer>
      </MetaCommand>
    </MetaCommandSet>
  </CommandMetaData>
</SpaceSystem>
