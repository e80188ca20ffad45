<?xml version="1.0" encoding="UTF-8"?>
<Bundle xmlns="http://hl7.org/fhir">
  <id value="a2ea81d0-5950-4cbb-a98d-3487e89c51b8"/>
  <meta>
    <profile value="https://fhir.nhs.uk/STU3/StructureDefinition/ITK-Message-Bundle-1"/>
  </meta>
  <identifier>
    <system value="https://tools.ietf.org/html/rfc4122"/>
    <value value="e8eabd6b-5c5f-4e61-8a71-78763e21e0b6"/>
  </identifier>
  <type value="message"/>
  <entry>
    <fullUrl value="urn:uuid:6f096755-5670-4ff7-a5d6-82bca4a8ce84"/>
    <resource>
      <MessageHeader>
        <id value="6f096755-5670-4ff7-a5d6-82bca4a8ce84"/>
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
              <code value="FA"/>
              <display value="For Action"/>
            </valueCoding>
          </extension>
          <extension url="MessageDefinition">
            <valueReference>
              <reference value="https://fhir.nhs.uk/STU3/MessageDefinition/ITK-GPConnectSendDocument-MessageDefinition-1"/>
            </valueReference>
          </extension>
          <extension url="SenderReference">
            <valueString value="b5628189-457f-48ff-91b5-4297a32e83b7"/>
          </extension>
          <extension url="LocalExtension">
            <valueString value="SendDocument-ConsultationReport"/>
          </extension>
        </extension>
        <event>
          <system value="https://fhir.nhs.uk/STU3/CodeSystem/ITK-MessageEvent-2"/>
          <code value="ITK007C"/>
        </event>
        <sender>
          <reference value="urn:uuid:d23b17aa-c978-4a7e-9f2b-f1c7e3eb0e6c"/>
        </sender>
        <timestamp value="2026-03-03T19:20:00+00:00"/>
        <source>
          <endpoint value="X99HC001"/>
        </source>
        <focus>
          <reference value="urn:uuid:33600e99-2766-4ee5-aa2e-738667766a9f"/>
        </focus>
      </MessageHeader>
    </resource>
  </entry>
  <entry>
    <fullUrl value="urn:uuid:d23b17aa-c978-4a7e-9f2b-f1c7e3eb0e6c"/>
    <resource>
      <Organization>
        <id value="d23b17aa-c978-4a7e-9f2b-f1c7e3eb0e6c"/>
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
    <fullUrl value="urn:uuid:33600e99-2766-4ee5-aa2e-738667766a9f"/>
    <resource>
      <Bundle>
        <id value="33600e99-2766-4ee5-aa2e-738667766a9f"/>
        <meta>
          <profile value="https://fhir.nhs.uk/STU3/StructureDefinition/ITK-Document-Bundle-1"/>
        </meta>
        <identifier>
          <system value="https://tools.ietf.org/html/rfc4122"/>
          <value value="81cbd0cf-6830-4381-ae68-e4a39509d0cc"/>
        </identifier>
        <type value="document"/>
        <entry>
          <fullUrl value="urn:uuid:0ad497db-753b-4b0b-b96e-64d722429111"/>
          <resource>
            <Composition>
              <id value="0ad497db-753b-4b0b-b96e-64d722429111"/>
              <meta>
                <profile value="https://fhir.hl7.org.uk/STU3/StructureDefinition/CareConnect-Composition-1"/>
              </meta>
              <identifier>
                <system value="https://tools.ietf.org/html/rfc4122"/>
                <value value="81cbd0cf-6830-4381-ae68-e4a39509d0cc"/>
              </identifier>
              <status value="final"/>
              <type>
                <coding>
                  <system value="http://snomed.info/sct"/>
                  <code value="371531000"/>
                  <display value="Report of clinical encounter"/>
                </coding>
              </type>
              <subject>
                <reference value="urn:uuid:94c3ee4a-e7aa-44a6-bb0b-3ebd500cdc20"/>
              </subject>
              <date value="2026-03-03T19:20:00+00:00"/>
              <author>
                <reference value="urn:uuid:c71a0d4f-ee9f-49ee-9556-026943afa25e"/>
              </author>
              <title value="Consultation report"/>
              <confidentiality value="N"/>
              <custodian>
                <reference value="urn:uuid:f637a2b8-b9ed-4881-93e8-0c8af7ee5f0a"/>
              </custodian>
              <section>
                <title value="Consultation report"/>
                <entry>
                  <reference value="urn:uuid:90c2bd8b-0661-435e-aafa-1c55a403d444"/>
                </entry>
              </section>
            </Composition>
          </resource>
        </entry>
        <entry>
          <fullUrl value="urn:uuid:94c3ee4a-e7aa-44a6-bb0b-3ebd500cdc20"/>
          <resource>
            <Patient>
              <id value="94c3ee4a-e7aa-44a6-bb0b-3ebd500cdc20"/>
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
                <value value="9994716964"/>
              </identifier>
              <name>
                <use value="official"/>
                <family value="Pennywhistle"/>
                <given value="Idris"/>
              </name>
              <gender value="male"/>
              <birthDate value="1984-11-09"/>
              <address>
                <use value="home"/>
                <line value="3 Teasel Court"/>
                <city value="Wrenfield"/>
                <postalCode value="ZZ99 3AA"/>
              </address>
            </Patient>
          </resource>
        </entry>
        <entry>
          <fullUrl value="urn:uuid:c71a0d4f-ee9f-49ee-9556-026943afa25e"/>
          <resource>
            <Practitioner>
              <id value="c71a0d4f-ee9f-49ee-9556-026943afa25e"/>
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
          <fullUrl value="urn:uuid:f637a2b8-b9ed-4881-93e8-0c8af7ee5f0a"/>
          <resource>
            <Organization>
              <id value="f637a2b8-b9ed-4881-93e8-0c8af7ee5f0a"/>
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
          <fullUrl value="urn:uuid:90c2bd8b-0661-435e-aafa-1c55a403d444"/>
          <resource>
            <Binary>
              <id value="90c2bd8b-0661-435e-aafa-1c55a403d444"/>
              <meta>
                <profile value="https://fhir.nhs.uk/STU3/StructureDefinition/ITK-Attachment-Binary-1"/>
              </meta>
              <contentType value="application/pdf"/>
              <content value="JVBERi0xLjQKJeLjz9MKMSAwIG9iago8PCAvVHlwZSAvQ2F0YWxvZyAvUGFnZXMgMiAwIFIgPj4KZW5kb2JqCjIgMCBvYmoKPDwgL1R5cGUgL1BhZ2VzIC9LaWRzIFszIDAgUl0gL0NvdW50IDEgPj4KZW5kb2JqCjMgMCBvYmoKPDwgL1R5cGUgL1BhZ2UgL1BhcmVudCAyIDAgUiAvTWVkaWFCb3ggWzAgMCA1OTUgODQyXSAvQ29udGVudHMgNCAwIFIgL1Jlc291cmNlcyA8PCAvRm9udCA8PCAvUGxhaW4gNSAwIFIgL0JvbGQgNiAwIFIgPj4gPj4gPj4KZW5kb2JqCjQgMCBvYmoKPDwgL0xlbmd0aCA4MTkgPj4Kc3RyZWFtCkJUIDY0IDc3MCBUZCAyNCBUTCAvQm9sZCAxNyBUZgooQ29uc3VsdGF0aW9uIHJlcG9ydCkgVGogVCoKMTYgVEwgL1BsYWluIDExIFRmCihXcmVuZmllbGQgR2VuZXJhbCBIb3NwaXRhbCwgZXh0ZW5kZWQgYWNjZXNzIEdQIGNsaW5pYykgVGogVCoKKDMgTWFyY2ggMjAyNikgVGogVCoKKCkgVGogVCoKKFRvOiB0aGUgR1AgcHJhY3RpY2UgWTk5OTAxKSBUaiBUKgooKSBUaiBUKgooUGF0aWVudDogSWRyaXMgUGVubnl3aGlzdGxlKSBUaiBUKgooTkhTIG51bWJlcjogOTk5IDQ3MSA2OTY0ICAgICBEYXRlIG9mIGJpcnRoOiA5IE5vdmVtYmVyIDE5ODQpIFRqIFQqCigpIFRqIFQqCihEZWFyIERvY3RvciwpIFRqIFQqCigpIFRqIFQqCihNciBQZW5ueXdoaXN0bGUgY2FtZSB0byB0aGUgZXZlbmluZyBjbGluaWMgd2l0aCBhIGNvdWdoIG9mIGZpdmUgZGF5cy4gSGUgaGFkIG5vIGZldmVyLCkgVGogVCoKKGhpcyBjaGVzdCB3YXMgY2xlYXIgYW5kIGhpcyBveHlnZW4gc2F0dXJhdGlvbiB3YXMgOTglLikgVGogVCoKKCkgVGogVCoKKFRoaXMgbG9va3MgbGlrZSBhIHZpcmFsIGluZmVjdGlvbiwgYW5kIEkgcHJlc2NyaWJlZCBub3RoaW5nLikgVGogVCoKKCkgVGogVCoKKFBsZWFzZSBzZWUgaGltIGlmIHRoZSBjb3VnaCBoYXMgbm90IGdvbmUgaW4gdGhyZWUgd2Vla3MuKSBUaiBUKgooKSBUaiBUKgooWW91cnMgc2luY2VyZWx5LCkgVGogVCoKKERyIEJlYSBPa29uZWRvKSBUaiBUKgooKSBUaiBUKgooKSBUaiBUKgooQW4gZXhhbXBsZSBsZXR0ZXIuIEV2ZXJ5IHBlcnNvbiBhbmQgb3JnYW5pc2F0aW9uIGluIGl0IGlzIG1hZGUgdXAuKSBUaiBUKgpFVAplbmRzdHJlYW0KZW5kb2JqCjUgMCBvYmoKPDwgL1R5cGUgL0ZvbnQgL1N1YnR5cGUgL1R5cGUxIC9CYXNlRm9udCAvSGVsdmV0aWNhIC9FbmNvZGluZyAvV2luQW5zaUVuY29kaW5nID4+CmVuZG9iago2IDAgb2JqCjw8IC9UeXBlIC9Gb250IC9TdWJ0eXBlIC9UeXBlMSAvQmFzZUZvbnQgL0hlbHZldGljYS1Cb2xkIC9FbmNvZGluZyAvV2luQW5zaUVuY29kaW5nID4+CmVuZG9iago3IDAgb2JqCjw8IC9MZW5ndGggMCA+PgpzdHJlYW0KCmVuZHN0cmVhbQplbmRvYmoKeHJlZgowIDgKMDAwMDAwMDAwMCA2NTUzNSBmIAowMDAwMDAwMDE1IDAwMDAwIG4gCjAwMDAwMDAwNjQgMDAwMDAgbiAKMDAwMDAwMDEyMSAwMDAwMCBuIAowMDAwMDAwMjYyIDAwMDAwIG4gCjAwMDAwMDExMzIgMDAwMDAgbiAKMDAwMDAwMTIyOSAwMDAwMCBuIAowMDAwMDAxMzMxIDAwMDAwIG4gCnRyYWlsZXIKPDwgL1NpemUgOCAvUm9vdCAxIDAgUiA+PgpzdGFydHhyZWYKMTM4MAolJUVPRgo="/>
            </Binary>
          </resource>
        </entry>
      </Bundle>
    </resource>
  </entry>
</Bundle>
