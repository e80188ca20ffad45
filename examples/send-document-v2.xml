<?xml version="1.0" encoding="UTF-8"?>
<Bundle xmlns="http://hl7.org/fhir">
  <id value="4b016e3e-cfc1-47fd-8be9-34e6a5c4669a"/>
  <meta>
    <profile value="https://fhir.nhs.uk/STU3/StructureDefinition/ITK-Message-Bundle-1"/>
  </meta>
  <identifier>
    <system value="https://tools.ietf.org/html/rfc4122"/>
    <value value="d9196bc0-1453-4040-a82c-97b3aa218f3a"/>
  </identifier>
  <type value="message"/>
  <entry>
    <fullUrl value="urn:uuid:c1654269-5670-435a-bf98-eeeeda4e463f"/>
    <resource>
      <MessageHeader>
        <id value="c1654269-5670-435a-bf98-eeeeda4e463f"/>
        <meta>
          <profile value="https://fhir.nhs.uk/STU3/StructureDefinition/ITK-MessageHeader-2"/>
        </meta>
        <extension url="https://fhir.nhs.uk/STU3/StructureDefinition/Extension-ITK-MessageHandling-2">
          <extension url="BusAckRequested">
            <valueBoolean value="true"/>
          </extension>
          <extension url="InfAckRequested">
            <valueBoolean value="true"/>
          </extension>
          <extension url="RecipientType">
            <valueCoding>
              <system value="https://fhir.nhs.uk/STU3/CodeSystem/ITK-RecipientType-1"/>
              <code value="FI"/>
              <display value="For Information"/>
            </valueCoding>
          </extension>
          <extension url="MessageDefinition">
            <valueReference>
              <reference value="https://fhir.nhs.uk/STU3/MessageDefinition/ITK-GPConnectSendDocument-MessageDefinition-1"/>
            </valueReference>
          </extension>
          <extension url="SenderReference">
            <valueString value="cd28fd57-960a-4272-84e8-120f33a536e4"/>
          </extension>
          <extension url="LocalExtension">
            <valueString value="None"/>
          </extension>
        </extension>
        <event>
          <system value="https://fhir.nhs.uk/STU3/CodeSystem/ITK-MessageEvent-2"/>
          <code value="ITK007C"/>
        </event>
        <sender>
          <reference value="urn:uuid:3634309d-d605-4eb0-a886-4e617e11d943"/>
        </sender>
        <timestamp value="2026-03-04T14:05:00+00:00"/>
        <source>
          <endpoint value="X99HC001"/>
        </source>
        <focus>
          <reference value="urn:uuid:39c05729-2ffd-45af-be2c-25ec56601cb0"/>
        </focus>
      </MessageHeader>
    </resource>
  </entry>
  <entry>
    <fullUrl value="urn:uuid:3634309d-d605-4eb0-a886-4e617e11d943"/>
    <resource>
      <Organization>
        <id value="3634309d-d605-4eb0-a886-4e617e11d943"/>
        <meta>
          <profile value="https://fhir.nhs.uk/STU3/StructureDefinition/CareConnect-ITK-Header-Organization-1"/>
        </meta>
        <identifier>
          <system value="https://fhir.nhs.uk/Id/ods-organization-code"/>
          <value value="X99"/>
        </identifier>
      </Organization>
    </resource>
  </entry>
  <entry>
    <fullUrl value="urn:uuid:39c05729-2ffd-45af-be2c-25ec56601cb0"/>
    <resource>
      <Bundle>
        <id value="39c05729-2ffd-45af-be2c-25ec56601cb0"/>
        <meta>
          <profile value="https://fhir.nhs.uk/STU3/StructureDefinition/ITK-Document-Bundle-1"/>
        </meta>
        <identifier>
          <system value="https://tools.ietf.org/html/rfc4122"/>
          <value value="47f2e021-8a27-4263-a33a-ad353d68751f"/>
        </identifier>
        <type value="document"/>
        <entry>
          <fullUrl value="urn:uuid:62b28bcc-511d-43d6-abb2-05cd8d8b0eae"/>
          <resource>
            <Composition>
              <id value="62b28bcc-511d-43d6-abb2-05cd8d8b0eae"/>
              <meta>
                <profile value="https://fhir.hl7.org.uk/STU3/StructureDefinition/CareConnect-Composition-1"/>
              </meta>
              <extension url="https://fhir.hl7.org.uk/STU3/StructureDefinition/Extension-CareConnect-CareSettingType-1">
                <valueCodeableConcept>
                  <coding>
                    <system value="http://snomed.info/sct"/>
                    <code value="789718008"/>
                    <display value="Cardiology service"/>
                  </coding>
                </valueCodeableConcept>
              </extension>
              <identifier>
                <system value="https://tools.ietf.org/html/rfc4122"/>
                <value value="47f2e021-8a27-4263-a33a-ad353d68751f"/>
              </identifier>
              <status value="final"/>
              <type>
                <coding>
                  <system value="http://snomed.info/sct"/>
                  <code value="823681000000100"/>
                  <display value="Outpatient letter"/>
                </coding>
              </type>
              <subject>
                <reference value="urn:uuid:a644eb02-ba17-4c8d-a2c0-3ae49636332f"/>
              </subject>
              <date value="2026-03-04T14:05:00+00:00"/>
              <author>
                <reference value="urn:uuid:e2674961-f482-4653-88f0-b0c5777d28f0"/>
              </author>
              <title value="Outpatient letter"/>
              <custodian>
                <reference value="urn:uuid:af5d7cd0-9020-4be1-8428-4a364b6807aa"/>
              </custodian>
              <event>
                <code>
                  <coding>
                    <system value="http://snomed.info/sct"/>
                    <code value="40701008"/>
                    <display value="Echocardiography"/>
                  </coding>
                </code>
                <period>
                  <start value="2026-03-04T14:05:00+00:00"/>
                </period>
              </event>
              <section>
                <title value="Outpatient letter"/>
                <entry>
                  <reference value="urn:uuid:ace1bed7-2a24-4ba1-be1a-82ea15b77278"/>
                </entry>
              </section>
            </Composition>
          </resource>
        </entry>
        <entry>
          <fullUrl value="urn:uuid:a644eb02-ba17-4c8d-a2c0-3ae49636332f"/>
          <resource>
            <Patient>
              <id value="a644eb02-ba17-4c8d-a2c0-3ae49636332f"/>
              <meta>
                <profile value="https://fhir.hl7.org.uk/STU3/StructureDefinition/CareConnect-Patient-1"/>
              </meta>
              <identifier>
                <extension url="https://fhir.hl7.org.uk/STU3/StructureDefinition/Extension-CareConnect-NHSNumberVerificationStatus-1">
                  <valueCodeableConcept>
                    <coding>
                      <system value="https://fhir.hl7.org.uk/STU3/CodeSystem/CareConnect-NHSNumberVerificationStatus-1"/>
                      <code value="01"/>
                      <display value="Number present and verified"/>
                    </coding>
                  </valueCodeableConcept>
                </extension>
                <system value="https://fhir.nhs.uk/Id/nhs-number"/>
                <value value="9991413111"/>
              </identifier>
              <name>
                <use value="official"/>
                <family value="Fairweather"/>
                <given value="Noor"/>
              </name>
              <gender value="female"/>
              <birthDate value="1971-06-17"/>
              <address>
                <use value="home"/>
                <line value="27 Mallow Lane"/>
                <city value="Wrenfield"/>
                <postalCode value="ZZ99 3AA"/>
              </address>
            </Patient>
          </resource>
        </entry>
        <entry>
          <fullUrl value="urn:uuid:e2674961-f482-4653-88f0-b0c5777d28f0"/>
          <resource>
            <Practitioner>
              <id value="e2674961-f482-4653-88f0-b0c5777d28f0"/>
              <meta>
                <profile value="https://fhir.hl7.org.uk/STU3/StructureDefinition/CareConnect-Practitioner-1"/>
              </meta>
              <identifier>
                <system value="https://fhir.nhs.uk/Id/sds-user-id"/>
                <value value="999000000001"/>
              </identifier>
              <name>
                <use value="official"/>
                <family value="Okonedo"/>
                <given value="Bea"/>
                <prefix value="Dr"/>
              </name>
            </Practitioner>
          </resource>
        </entry>
        <entry>
          <fullUrl value="urn:uuid:af5d7cd0-9020-4be1-8428-4a364b6807aa"/>
          <resource>
            <Organization>
              <id value="af5d7cd0-9020-4be1-8428-4a364b6807aa"/>
              <meta>
                <profile value="https://fhir.hl7.org.uk/STU3/StructureDefinition/CareConnect-Organization-1"/>
              </meta>
              <identifier>
                <system value="https://fhir.nhs.uk/Id/ods-organization-code"/>
                <value value="X99"/>
              </identifier>
              <name value="Wrenfield General Hospital"/>
              <telecom>
                <system value="phone"/>
                <value value="01632 960100"/>
                <use value="work"/>
              </telecom>
            </Organization>
          </resource>
        </entry>
        <entry>
          <fullUrl value="urn:uuid:ace1bed7-2a24-4ba1-be1a-82ea15b77278"/>
          <resource>
            <Binary>
              <id value="ace1bed7-2a24-4ba1-be1a-82ea15b77278"/>
              <meta>
                <profile value="https://fhir.nhs.uk/STU3/StructureDefinition/ITK-Attachment-Binary-1"/>
              </meta>
              <contentType value="application/pdf"/>
              <content value="JVBERi0xLjQKJeLjz9MKMSAwIG9iago8PCAvVHlwZSAvQ2F0YWxvZyAvUGFnZXMgMiAwIFIgPj4KZW5kb2JqCjIgMCBvYmoKPDwgL1R5cGUgL1BhZ2VzIC9LaWRzIFszIDAgUl0gL0NvdW50IDEgPj4KZW5kb2JqCjMgMCBvYmoKPDwgL1R5cGUgL1BhZ2UgL1BhcmVudCAyIDAgUiAvTWVkaWFCb3ggWzAgMCA1OTUgODQyXSAvQ29udGVudHMgNCAwIFIgL1Jlc291cmNlcyA8PCAvRm9udCA8PCAvUGxhaW4gNSAwIFIgL0JvbGQgNiAwIFIgPj4gPj4gPj4KZW5kb2JqCjQgMCBvYmoKPDwgL0xlbmd0aCA4MTEgPj4Kc3RyZWFtCkJUIDY0IDc3MCBUZCAyNCBUTCAvQm9sZCAxNyBUZgooT3V0cGF0aWVudCBsZXR0ZXIpIFRqIFQqCjE2IFRMIC9QbGFpbiAxMSBUZgooV3JlbmZpZWxkIEdlbmVyYWwgSG9zcGl0YWwsIENhcmRpb2xvZ3kpIFRqIFQqCig0IE1hcmNoIDIwMjYpIFRqIFQqCigpIFRqIFQqCihUbzogdGhlIEdQIHByYWN0aWNlIFk5OTkwMSkgVGogVCoKKCkgVGogVCoKKFBhdGllbnQ6IE5vb3IgRmFpcndlYXRoZXIpIFRqIFQqCihOSFMgbnVtYmVyOiA5OTkgMTQxIDMxMTEgICAgIERhdGUgb2YgYmlydGg6IDE3IEp1bmUgMTk3MSkgVGogVCoKKCkgVGogVCoKKERlYXIgRG9jdG9yLCkgVGogVCoKKCkgVGogVCoKKEkgc2F3IE1zIEZhaXJ3ZWF0aGVyIGluIGNsaW5pYyB0b2RheSBhYm91dCBoZXIgaGVhcnQgbXVybXVyLiBTaGUgaXMgd2VsbCwgYW5kIGhlcikgVGogVCoKKGVjaG9jYXJkaW9ncmFtIHNob3dzIGEgbm9ybWFsIGhlYXJ0IHdpdGggaGVhbHRoeSB2YWx2ZXMuKSBUaiBUKgooKSBUaiBUKgooSSBoYXZlIHJlYXNzdXJlZCBoZXIgYW5kIGRpc2NoYXJnZWQgaGVyIGZyb20gdGhlIGNsaW5pYy4pIFRqIFQqCigpIFRqIFQqCihUaGlzIGxldHRlciBpcyBmb3IgeW91ciBpbmZvcm1hdGlvbjogdGhlcmUgaXMgbm90aGluZyBmb3IgdGhlIHByYWN0aWNlIHRvIGRvLikgVGogVCoKKCkgVGogVCoKKFlvdXJzIHNpbmNlcmVseSwpIFRqIFQqCihEciBCZWEgT2tvbmVkbykgVGogVCoKKCkgVGogVCoKKCkgVGogVCoKKEFuIGV4YW1wbGUgbGV0dGVyLiBFdmVyeSBwZXJzb24gYW5kIG9yZ2FuaXNhdGlvbiBpbiBpdCBpcyBtYWRlIHVwLikgVGogVCoKRVQKZW5kc3RyZWFtCmVuZG9iago1IDAgb2JqCjw8IC9UeXBlIC9Gb250IC9TdWJ0eXBlIC9UeXBlMSAvQmFzZUZvbnQgL0hlbHZldGljYSAvRW5jb2RpbmcgL1dpbkFuc2lFbmNvZGluZyA+PgplbmRvYmoKNiAwIG9iago8PCAvVHlwZSAvRm9udCAvU3VidHlwZSAvVHlwZTEgL0Jhc2VGb250IC9IZWx2ZXRpY2EtQm9sZCAvRW5jb2RpbmcgL1dpbkFuc2lFbmNvZGluZyA+PgplbmRvYmoKNyAwIG9iago8PCAvTGVuZ3RoIDAgPj4Kc3RyZWFtCgplbmRzdHJlYW0KZW5kb2JqCnhyZWYKMCA4CjAwMDAwMDAwMDAgNjU1MzUgZiAKMDAwMDAwMDAxNSAwMDAwMCBuIAowMDAwMDAwMDY0IDAwMDAwIG4gCjAwMDAwMDAxMjEgMDAwMDAgbiAKMDAwMDAwMDI2MiAwMDAwMCBuIAowMDAwMDAxMTI0IDAwMDAwIG4gCjAwMDAwMDEyMjEgMDAwMDAgbiAKMDAwMDAwMTMyMyAwMDAwMCBuIAp0cmFpbGVyCjw8IC9TaXplIDggL1Jvb3QgMSAwIFIgPj4Kc3RhcnR4cmVmCjEzNzIKJSVFT0YK"/>
            </Binary>
          </resource>
        </entry>
      </Bundle>
    </resource>
  </entry>
</Bundle>
