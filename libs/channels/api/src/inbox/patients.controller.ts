import { Controller, Delete, Get, HttpCode, Param, Put, Req } from '@nestjs/common';
import {
  ApiBody,
  ApiConsumes,
  ApiNoContentResponse,
  ApiOkResponse,
  ApiOperation,
  ApiProperty,
  ApiTags,
} from '@nestjs/swagger';
import type { FastifyRequest } from 'fastify';
import { Access, type Caller, CurrentCaller } from '@gpdocs/auth';
import { ByteBudget, type Lease, parseMediaType, readBody, unsupportedMedia } from '@gpdocs/http';
import { LARGEST_LIST_BYTES, PatientLists } from '@gpdocs/patients';

/** Windows calls every .csv file a workbook, and `curl --data-binary` calls it a form. */
const CSV_TYPES = [
  '',
  'text/csv',
  'text/plain',
  'text/tab-separated-values',
  'application/csv',
  'application/vnd.ms-excel',
  'application/octet-stream',
  'application/x-www-form-urlencoded',
];

class SkippedLineView {
  @ApiProperty() line!: number;
  @ApiProperty() reason!: string;
}

class ListUploaded {
  @ApiProperty() patients!: number;
  @ApiProperty({ type: [SkippedLineView] }) skipped!: SkippedLineView[];
  @ApiProperty({ type: [String], required: false, description: 'Only if the list is too bare for some checks.' })
  warnings?: string[];
}

class ListView {
  @ApiProperty() patients!: number;
  @ApiProperty({ type: String, format: 'date-time', nullable: true, description: 'Null if there is no list.' })
  updatedAt!: string | null;
}

@ApiTags('Inbox')
@Controller('api/v1/gp-practice/:ods/patients')
export class PatientsController {
  constructor(
    private readonly lists: PatientLists,
    private readonly budget: ByteBudget,
  ) {}

  @ApiOperation({ operationId: 'replacePatientList', summary: "Replace the practice's list of patients" })
  @ApiConsumes('text/csv')
  @ApiBody({
    schema: {
      type: 'string',
      example: 'NHS number,Surname,First name,Date of birth\n9999999999,Example,Ann,01/01/1970',
    },
  })
  @ApiOkResponse({ type: ListUploaded })
  @Access('decide')
  @Put()
  replace(
    @CurrentCaller() caller: Caller,
    @Param('ods') ods: string,
    @Req() request: FastifyRequest,
  ): Promise<ListUploaded> {
    if (!CSV_TYPES.includes(parseMediaType(request.headers['content-type']).type)) {
      throw unsupportedMedia('Send the list as text/csv.');
    }
    const replace = async (lease: Lease): Promise<ListUploaded> =>
      this.lists.replace(caller, ods, await readBody(request.raw, LARGEST_LIST_BYTES, lease));
    return this.budget.lease(replace, caller.client);
  }

  @ApiOperation({
    operationId: 'readPatientList',
    summary: 'Learn how many patients are on the list, and how old it is',
  })
  @ApiOkResponse({ type: ListView })
  @Access('read')
  @Get()
  async read(@Param('ods') ods: string): Promise<ListView> {
    const summary = await this.lists.summary(ods);
    return { patients: summary?.patients ?? 0, updatedAt: summary?.updatedAt.toISOString() ?? null };
  }

  @ApiOperation({ operationId: 'removePatientList', summary: 'Remove the list' })
  @Access('decide')
  @ApiNoContentResponse()
  @HttpCode(204)
  @Delete()
  remove(@CurrentCaller() caller: Caller, @Param('ods') ods: string): Promise<void> {
    return this.lists.remove(caller, ods);
  }
}
