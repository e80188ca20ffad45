import { ApiProperty, ApiPropertyOptional, OmitType, PartialType } from '@nestjs/swagger';
import { IsBoolean, IsIn, IsObject, IsOptional, ValidateBy } from 'class-validator';
import { EndpointBody, MeshBody, OAuthBody, OptionalObject, RouteBody, SenderDetails } from '@gpdocs/directory';
import { ACK_STYLES, type Hl7v2Settings } from '@gpdocs/hl7v2';
import { OptionalText, PageQuery } from '@gpdocs/http';

const isTypeMap = (types: object): boolean =>
  Object.entries(types ?? {}).every(
    ([own, code]) => /^\P{C}{1,200}$/u.test(own) && typeof code === 'string' && /^[1-9]\d{5,17}$/.test(code),
  );

class Hl7v2Body implements Hl7v2Settings {
  @ApiPropertyOptional({ description: 'Takes messages whose MSH-11 is T or D.' })
  @IsOptional()
  @IsBoolean()
  test?: boolean;

  @ApiPropertyOptional({ description: 'Reads a bare number in PID-2 or PID-19 as the NHS number.' })
  @IsOptional()
  @IsBoolean()
  unlabelledNhsNumber?: boolean;

  @ApiPropertyOptional({ enum: ACK_STYLES })
  @IsOptional()
  @IsIn(ACK_STYLES)
  ack?: Hl7v2Settings['ack'];

  @ApiPropertyOptional({
    type: 'object',
    additionalProperties: { type: 'string' },
    description: "From the sender's own document codes to SNOMED CT.",
  })
  @IsOptional()
  @ValidateBy(
    { name: 'isTypeMap', validator: { validate: isTypeMap } },
    { message: '$property must give each code a SNOMED CT code, as a string of 6 to 18 digits' },
  )
  @IsObject()
  types?: Record<string, string>;
}

export class SenderBody extends SenderDetails {
  @OptionalObject(Hl7v2Body)
  hl7v2?: Hl7v2Body;
}

export class DirectoryQuery extends PageQuery {
  @OptionalText('The `next` of the page before. The list ends with an empty page.')
  after?: string;
}

// The changes only describe a PATCH. What is checked is the registration that results.
class OAuthChange extends PartialType(OAuthBody) {}
class MeshChange extends PartialType(MeshBody) {}

class EndpointChange extends PartialType(OmitType(EndpointBody, ['oauth'])) {
  @ApiPropertyOptional({ type: OAuthChange, nullable: true }) oauth?: OAuthChange | null;
}

export class PracticeChange {
  @ApiPropertyOptional({ example: 'Mill Lane Surgery' }) name?: string;
  @ApiPropertyOptional() active?: boolean;
  @ApiPropertyOptional({ type: String, nullable: true }) successor?: string | null;
  @ApiPropertyOptional({ type: [RouteBody], description: 'Replaces all of its routes.' }) routes?: RouteBody[];
  @ApiPropertyOptional({ type: EndpointChange, nullable: true }) forward?: EndpointChange | null;
  @ApiPropertyOptional({ type: MeshChange, nullable: true }) mesh?: MeshChange | null;
}

export class SenderChange {
  @ApiPropertyOptional({ example: 'Example Hospital' }) name?: string;
  @ApiPropertyOptional() active?: boolean;
  @ApiPropertyOptional({ type: EndpointChange, nullable: true }) responses?: EndpointChange | null;
  @ApiPropertyOptional({ type: Hl7v2Body, nullable: true }) hl7v2?: Hl7v2Body | null;
}

class OAuthView extends OmitType(OAuthBody, ['clientSecret']) {}

class EndpointView {
  @ApiProperty() url!: string;
  @ApiPropertyOptional({ type: OAuthView }) oauth?: OAuthView;
}

export class PracticeView {
  @ApiProperty({ example: 'Y99902' }) ods!: string;
  @ApiProperty({ example: 'Mill Lane Surgery' }) name!: string;
  @ApiProperty() active!: boolean;
  @ApiProperty({ type: String, nullable: true }) successor?: string | null;
  @ApiProperty({ type: [RouteBody] }) routes!: RouteBody[];
  @ApiProperty({ type: EndpointView, nullable: true }) forward!: EndpointView | null;
  @ApiProperty({ type: MeshBody, nullable: true }) mesh?: MeshBody | null;
  @ApiPropertyOptional({ type: [String], description: 'After a change: the routes that can never match.' })
  warnings?: string[];
}

export class SenderView {
  @ApiProperty({ example: 'example-hospital' }) client!: string;
  @ApiProperty({ example: 'Example Hospital' }) name!: string;
  @ApiProperty() active!: boolean;
  @ApiProperty({ type: EndpointView, nullable: true }) responses!: EndpointView | null;
  @ApiPropertyOptional({ type: Hl7v2Body }) hl7v2?: Hl7v2Body;
}

export class PracticePage {
  @ApiProperty({ type: [PracticeView] }) items!: PracticeView[];
  @ApiProperty({ description: 'Pass it as `after`.' }) next!: string;
}

export class SenderPage {
  @ApiProperty({ type: [SenderView] }) items!: SenderView[];
  @ApiProperty({ description: 'Pass it as `after`.' }) next!: string;
}
