import { applyDecorators } from '@nestjs/common';
import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { Type } from 'class-transformer';
import {
  ArrayMaxSize,
  IsArray,
  IsBoolean,
  IsObject,
  IsOptional,
  IsUrl,
  Matches,
  MaxLength,
  ValidateNested,
} from 'class-validator';
import { IsText, OptionalText } from '@gpdocs/http';
import { WEB_ADDRESS } from '@gpdocs/platform';

// A password in a URL would be given back, and secrets never are.
const ADDRESS = { ...WEB_ADDRESS, allow_fragments: false, disallow_auth: true };

export const OptionalObject = (type: new () => object): PropertyDecorator =>
  applyDecorators(
    Type(() => type),
    ValidateNested(),
    IsObject(),
    IsOptional(),
    ApiPropertyOptional({ type, nullable: true }),
  );

export class OAuthBody {
  @ApiProperty()
  @IsUrl(ADDRESS)
  tokenUrl!: string;

  @ApiProperty()
  @IsText()
  clientId!: string;

  @ApiProperty({ writeOnly: true })
  @IsText()
  clientSecret!: string;

  @OptionalText('The scopes to ask for, with spaces between them.')
  scope?: string;

  @OptionalText('Sent as `audience`, for a token endpoint that needs it.')
  audience?: string;
}

export class EndpointBody {
  @ApiProperty({ description: 'A FHIR base.' })
  @IsUrl({ ...ADDRESS, allow_query_components: false })
  url!: string;

  @OptionalObject(OAuthBody)
  oauth?: OAuthBody;
}

export class MeshBody {
  @ApiProperty({ description: 'One of our mailboxes.', example: 'X26ABC1' })
  @IsText()
  from!: string;

  @ApiProperty({ description: '`patient`, `lookup` or a mailbox id.', example: 'patient' })
  @Matches(/^\s*[\w.-]{1,100}\s*$/, { message: '$property must be patient, lookup or a mailbox id, such as X26ABC2' })
  to!: string;
}

export class RouteBody {
  @OptionalText('A SNOMED CT document type. Left out, it matches any.')
  type?: string;

  @OptionalText('A SNOMED CT care setting. Left out, it matches any.')
  careSetting?: string;

  @ApiProperty()
  @MaxLength(64)
  @IsText()
  queue!: string;
}

class NamedBody {
  @ApiProperty({ example: 'Mill Lane Surgery' })
  @MaxLength(200)
  @IsText()
  name!: string;
}

export class PracticeBody extends NamedBody {
  @ApiPropertyOptional({ default: true })
  @IsOptional()
  @IsBoolean()
  active?: boolean;

  @ApiPropertyOptional({ description: 'The code of the practice that takes its new letters once it has closed.' })
  @IsOptional()
  @IsText()
  successor?: string;

  @ApiPropertyOptional({ type: [RouteBody], description: 'Tried in order, before the default routes.' })
  @IsOptional()
  @IsObject({ each: true })
  @ArrayMaxSize(500)
  @IsArray()
  @ValidateNested()
  @Type(() => RouteBody)
  routes?: RouteBody[];

  @OptionalObject(EndpointBody)
  forward?: EndpointBody;

  @OptionalObject(MeshBody)
  mesh?: MeshBody;
}

/** A subclass adds the settings for each standard, under the standard's name. */
export class SenderDetails extends NamedBody {
  @ApiPropertyOptional({ default: true, description: "An inactive sender's submissions are refused with 403." })
  @IsOptional()
  @IsBoolean()
  active?: boolean;

  @OptionalObject(EndpointBody)
  responses?: EndpointBody;
}
